/* SPDX-License-Identifier: BSD-3-Clause */
/* The control lcore's work that no request asks for. Each call does a bounded slice of it. */
#ifndef FWD_CONTROL_UPKEEP_H
#define FWD_CONTROL_UPKEEP_H

#include "fwd/control/request.h"
#include "fwd/store/store.h"

/* The most rules that one upkeep_expire() names. */
#define EXPIRY_SLICE 2048

struct upkeep {
	struct store *store;
	uint64_t *count; /* by enum control_counter */
	int64_t last_event_us; /* from the workers' rings */
	struct scrub {
		uint64_t changes_seen;
		uint64_t deletes_seen;
		uint64_t buckets_owed;
	} scrub[TABLE_COUNT];
};

/* Learns and ages hosts. Returns whether there is more to do now. */
bool upkeep_fdb(struct upkeep *upkeep);

/* The same for tracked flows. */
bool upkeep_flows(struct upkeep *upkeep);

/*
 * Names the rules that have expired, and sets *more if there may be others. It removes those past
 * their hard timeout, as a restart would too. The caller passes them all to upkeep_remove_idle().
 */
uint32_t upkeep_expire(struct upkeep *upkeep, struct rule_entry expired[EXPIRY_SLICE], bool *more);
void upkeep_remove_idle(struct upkeep *upkeep, const struct rule_entry expired[], uint32_t count);

/* Retries stashed keys and moves keys back to their first bucket. For when nothing else waits. */
void upkeep_scrub(struct upkeep *upkeep);

/* How long the control lcore may sleep, in milliseconds; -1 if until the next request. */
int upkeep_sleep_ms(struct upkeep *upkeep);

#endif
