/* SPDX-License-Identifier: BSD-3-Clause */
/* What the control lcore counts, with the names that stats and telemetry give it. */
#ifndef FWD_CONTROL_CONTROL_STATS_H
#define FWD_CONTROL_CONTROL_STATS_H

#include "fwd/config/options.h"
#include "rule/room.h"

struct request;
struct store;

enum control_counter {
	CONTROL_RING_DEPTH,
	CONTROL_RING_SIZE,
	CONTROL_LEARN_RING_DEPTH,
	CONTROL_ACTIONS,
	CONTROL_RECORDS,
	CONTROL_REQUESTS,
	CONTROL_ADDED,
	CONTROL_REPLACED,
	CONTROL_DELETED,
	CONTROL_REFUSED,
	CONTROL_IDLE_EXPIRED,
	CONTROL_HARD_EXPIRED,
	CONTROL_HOSTS_LEARNED,
	CONTROL_HOSTS_MOVED,
	CONTROL_HOSTS_AGED,
	CONTROL_HOSTS_LOST,
	CONTROL_HOSTS_REFUSED,
	CONTROL_TRACK_RING_DEPTH,
	CONTROL_FLOWS_TRACKED,
	CONTROL_FLOWS_AGED,
	CONTROL_FLOWS_EVICTED,
	CONTROL_TRACK_REFUSED,
	CONTROL_WAKEUPS,
	CONTROL_COUNTER_COUNT,
};

extern const char *const control_counter_names[CONTROL_COUNTER_COUNT];

struct table_stats {
	struct emoma_stats emoma;
	uint64_t rules; /* static; the other keys are learned */
	uint64_t capacity;

	uint64_t learn_limit; /* see store_learn_limit() */
	uint64_t resizing_to; /* or 0 */
	uint64_t resizes;
	uint64_t refusals;
};

struct control_stats {
	int64_t uptime_us;
	uint64_t count[CONTROL_COUNTER_COUNT];
	struct table_stats table[TABLE_COUNT];
	struct room limits;
	uint32_t learned[PORTS_MAX];
};

void control_stats_count_request(struct control_stats *stats, const struct request *request);

/* Fills in the present values. */
void control_stats_read_store(struct control_stats *stats, const struct store *store);

#endif
