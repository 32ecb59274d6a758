/* SPDX-License-Identifier: BSD-3-Clause */
/* The records of rules that count or expire, and their timers. */
#ifndef FWD_STORE_RECORDS_H
#define FWD_STORE_RECORDS_H

#include "fwd/store/clock.h"
#include "fwd/store/entry.h"
#include "fwd/store/index_pool.h"
#include "fwd/store/timers.h"

#define RECORDS_MAX (VALUE_END - VALUE_FIRST_RECORD)

struct records {
	struct record *items;
	struct record_owner *owners; /* of timed rules only */
	struct index_pool pool;
	struct timers timers;
	const struct clock *clock;
};

enum expiry {
	EXPIRY_NONE_DUE, /* no timer is left for this tick */
	EXPIRY_PUT_OFF, /* an idle timer ran out, but the rule has been used since it was set */
	EXPIRY_IDLE,
	EXPIRY_HARD,
};

static inline bool
rule_needs_record(const struct rule *rule)
{
	return (rule->flags & RULE_COUNT) != 0 || rule_is_timed(rule);
}

size_t records_memory_size(uint32_t size);
int records_init(struct records *records, uint32_t size, int node, struct rte_rcu_qsbr *rcu,
		 const struct clock *clock);
void records_destroy(struct records *records);

/* Returns the value of a new record that leads to `action`. The pool must have room. */
uint32_t records_take(struct records *records, const struct rule *rule, uint32_t action,
		      int64_t added_us);

/* Gives the record to a rule with the same match. The counters go on; the timeouts start again. */
void records_update(struct records *records, uint32_t value, const struct rule *rule,
		    uint32_t action, int64_t added_us);

/* Starts its timeouts again, if it has any. */
void records_restart(struct records *records, uint32_t value, int64_t added_us);
void records_release(struct records *records, uint32_t value);

/* The value that the record leads to. */
uint32_t records_action(const struct records *records, uint32_t value);

/* Fills in the counters and timeouts of an entry in which they are zero. */
void records_describe(const struct records *records, uint32_t value, struct rule_entry *entry);

/* Handles one due timer. If its rule has expired, `expired` gets the match and added_us. */
enum expiry records_expire_next(struct records *records, struct rule_entry *expired);

#endif
