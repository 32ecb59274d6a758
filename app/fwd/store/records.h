/* SPDX-License-Identifier: BSD-3-Clause */
/* The records of tracked flows and of rules that count or expire, and the rules' timers. */
#ifndef FWD_STORE_RECORDS_H
#define FWD_STORE_RECORDS_H

#include <limits.h>

#include "fwd/store/clock.h"
#include "fwd/store/entry.h"
#include "fwd/store/index_pool.h"
#include "fwd/store/store_events.h"
#include "fwd/store/timers.h"

#define RECORDS_MAX (VALUE_END - VALUE_FIRST_RECORD)

#define OWNER_KEY_SIZE FLOW4_KEY_SIZE

enum record_use {
	RECORD_UNUSED,
	RECORD_OF_RULE,
	RECORD_OF_TIMED_RULE,
	RECORD_OF_TRACKED_FLOW,
};

/* Whose a record is. A longer key goes on in another array, which only IPv6 brings into memory. */
struct record_owner {
	uint8_t key[OWNER_KEY_SIZE];
	uint8_t table;
	uint8_t use : 2; /* enum record_use */
	uint8_t in_port : 6; /* of a tracked flow's first packet */
	uint8_t restarts; /* how often its counters have begun again from 0 */
} __attribute__((aligned(16)));

struct records {
	struct record *items;
	struct shared_tally *shared;
	struct record_owner *owners;
	uint8_t (*key_ends)[FLOW6_KEY_SIZE - OWNER_KEY_SIZE];
	struct record_timeouts *timeouts; /* of timed rules, and tracked flows that were reset */
	struct index_pool pool;
	struct timers timers;
	const struct clock *clock;
	struct store_events *events;
};

enum expiry {
	EXPIRY_NONE_DUE, /* no timer is left for this tick */
	EXPIRY_PUT_OFF, /* an idle timer ran out, but the rule has been used since it was set */
	EXPIRY_IDLE,
	EXPIRY_HARD,
};

size_t records_memory_size(uint32_t size);
void records_init(struct records *records, struct arena *arena, uint32_t size, int node,
		  struct rte_rcu_qsbr *rcu, const struct clock *clock, struct store_events *events);

/* Returns the value of a new record that leads to `action`. The pool must have room. */
uint32_t records_take(struct records *records, const struct rule *rule, uint32_t action,
		      int64_t added_us);

/* The same for a tracked flow; or 0 if every spare record is within its grace period. */
uint32_t records_take_tracked(struct records *records, enum table_id table,
			      const struct flow_report *report);

/* Gives the record to a rule with the same match. The counters go on; the timeouts start again. */
void records_update(struct records *records, uint32_t value, const struct rule *rule,
		    uint32_t action, int64_t added_us);

/* Starts its timeouts again, if it has any. */
void records_restart(struct records *records, uint32_t value, int64_t added_us);
void records_release(struct records *records, uint32_t value);

static inline struct record *
record_of(const struct records *records, uint32_t value)
{
	return &records->items[value - VALUE_FIRST_RECORD];
}

/* The value that the record leads to. Any thread may ask. */
static inline uint32_t
records_action(const struct records *records, uint32_t value)
{
	return atomic_load_explicit(&record_of(records, value)->value, memory_order_relaxed) %
	       VALUE_END;
}

static inline bool
record_counts(const struct record *record)
{
	return atomic_load_explicit(&record->value, memory_order_relaxed) & RECORD_COUNTS;
}

static inline struct counts
records_counts(const struct records *records, uint32_t index)
{
	return record_read_counts(&records->items[index], &records->shared[index]);
}

/* Whether it is in use, counts, and belongs to one of a set of tables. */
static inline bool
records_counts_in(const struct records *records, uint32_t index, uint32_t tables)
{
	const struct record_owner *owner = &records->owners[index];

	return owner->use != RECORD_UNUSED && (tables >> owner->table & 1) &&
	       record_counts(&records->items[index]);
}

/* Two readings of its counters can be subtracted only if this is the same at both. */
static inline uint32_t
records_era(const struct records *records, uint32_t index)
{
	return records->items[index].born << CHAR_BIT | records->owners[index].restarts;
}

static inline uint32_t
records_last_use(const struct records *records, uint32_t index)
{
	return record_read_last_use(&records->items[index], &records->shared[index]);
}

/* For packets that a worker has reported, and not counted. */
static inline void
records_add(struct records *records, uint32_t index, struct counts more)
{
	record_add_shared(&records->items[index], &records->shared[index], more,
			  records->clock->tick);
}

/* Takes the present counts off, so that no packet is lost that a worker is counting meanwhile. */
void records_reset(struct records *records, uint32_t index);

/* The bytes of a tracked flow, with those that resets have taken off. */
uint64_t records_lifetime_bytes(const struct records *records, uint32_t index);

/* Sets the table and the key of the match that has the record with this index. */
void records_read_match(const struct records *records, uint32_t index, struct rule *match);

/* Fills in the counters, timeouts and times of an entry in which they are zero. */
void records_describe(const struct records *records, uint32_t value, struct rule_entry *entry);

/* Handles one due timer. If its rule has expired, `expired` gets the match and added_us. */
enum expiry records_expire_next(struct records *records, struct rule_entry *expired);

#endif
