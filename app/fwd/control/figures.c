/* SPDX-License-Identifier: BSD-3-Clause */
/* The names of the control lcore's counters. Clients rely on them. */
#include "fwd/control/figures.h"

const char *const control_counter_names[CONTROL_COUNTER_COUNT] = {
	[CONTROL_RING_DEPTH] = "ring_depth",
	[CONTROL_RING_SIZE] = "ring_size",
	[CONTROL_LEARN_RING_DEPTH] = "learn_ring_depth",
	[CONTROL_ACTIONS] = "actions",
	[CONTROL_RECORDS] = "records",
	[CONTROL_REQUESTS] = "requests",
	[CONTROL_ADDED] = "added",
	[CONTROL_REPLACED] = "replaced",
	[CONTROL_DELETED] = "deleted",
	[CONTROL_REFUSED] = "refused",
	[CONTROL_IDLE_EXPIRED] = "idle_expired",
	[CONTROL_HARD_EXPIRED] = "hard_expired",
	[CONTROL_HOSTS_LEARNED] = "hosts_learned",
	[CONTROL_HOSTS_MOVED] = "hosts_moved",
	[CONTROL_HOSTS_AGED] = "hosts_aged",
	[CONTROL_HOSTS_REFUSED] = "hosts_refused",
	[CONTROL_WAKEUPS] = "wakeups",
};
