/* SPDX-License-Identifier: BSD-3-Clause */
/* What the rule store writes and the workers read. */
#ifndef FWD_TABLES_TABLES_H
#define FWD_TABLES_TABLES_H

#include <stdatomic.h>
#include <stdint.h>

#include "emoma/emoma.h"
#include "fwd/os/monotonic.h"
#include "rule/event_type.h"
#include "rule/rule.h"

/*
 * A table's value says what to do with a packet:
 *
 *   below VALUE_PORTS_END     send it to that port
 *   from VALUE_PORTS_END      any other enum rule_action, such as VALUE_DROP
 *   from VALUE_FIRST_ACTION   a struct action, shared by all rules with the same rewrites
 *   from VALUE_FIRST_RECORD   a struct record, owned by one rule that counts or expires
 *
 * So a plain rule costs its bucket read and nothing more. Actions and records are reused only
 * after an RCU grace period.
 */
#define VALUE_PORTS_END UINT32_C(128)
#define VALUE_DROP (VALUE_PORTS_END + RULE_DROP)
#define VALUE_FLOOD (VALUE_PORTS_END + RULE_FLOOD)
#define VALUE_NEXT (VALUE_PORTS_END + RULE_NEXT)
#define VALUE_FIRST_ACTION UINT32_C(256)
#define VALUE_FIRST_RECORD (UINT32_C(1) << 22)
#define VALUE_END (UINT32_C(1) << 24)
#define FLOW_VALUE_SIZE 3

/*
 * l2 has room for wider values. A learned entry has VALUE_LEARNED, its port in the low 24 bits,
 * and from bit VALUE_HOST_SHIFT up its index in tables.host_seen.
 */
#define L2_VALUE_SIZE 8
#define VALUE_LEARNED (UINT64_C(1) << 24)
#define VALUE_HOST_SHIFT 32

_Static_assert(VALUE_PORTS_END + RULE_ACTION_COUNT <= VALUE_FIRST_ACTION, "the ranges are apart");

static inline uint32_t
value_of_action(enum rule_action action, uint16_t port)
{
	return action == RULE_OUTPUT ? port : VALUE_PORTS_END + action;
}

static inline bool
value_names_record(uint64_t value)
{
	return value >= VALUE_FIRST_RECORD && value < VALUE_END;
}

/* Never changes while a value names it. */
struct action {
	struct rewrites set;
	uint16_t flags; /* of RULE_EDITS */
	uint16_t out; /* a value below VALUE_FIRST_ACTION */
};

#define RECORD_COUNTS (UINT32_C(1) << 31)
#define RECORD_IDLES \
	(UINT32_C(1) << 30) /* its rule has an idle timeout, and so needs `last_used` */

/* Replacing a rule changes `value` in place, which is how its counters live on. */
struct record {
	_Atomic uint64_t packets;
	_Atomic uint64_t bytes;
	_Atomic uint32_t value; /* below VALUE_FIRST_RECORD, or'ed with those two */
	_Atomic uint32_t last_used; /* a tick; see tick_advance() */
	struct notice
		*notice; /* the control lcore's: that of its rule's end, until it is complete */
} __attribute__((aligned(32)));

#define TICKS_PER_SECOND 8
#define US_PER_TICK (US_PER_SECOND / TICKS_PER_SECOND)

/* Each packet that reached a worker's queues before this tick has stamped its rule and host. */
struct worker_pace {
	_Atomic uint32_t caught_up; /* 0 for a worker that reads no queue */
} __attribute__((aligned(64)));

/* A worker's report of a new or moved source address: the element of tables.learn_ring. */
struct learn_event {
	struct l2_key key;
	uint32_t port;
};

struct tables {
	struct emoma *table[TABLE_COUNT];
	struct action *actions; /* indexed by value - VALUE_FIRST_ACTION */
	struct record *records; /* indexed by value - VALUE_FIRST_RECORD */
	_Atomic uint32_t *host_seen; /* a tick for each learned entry */
	struct rte_ring *learn_ring; /* NULL without --learn */
	struct rte_rcu_qsbr *rcu; /* a worker's thread id is its index */
	struct worker_pace *paces; /* one for each worker */
	int64_t origin_us; /* when tick 1 began, by the monotonic clock */
	_Atomic uint32_t in_use; /* bit per table that holds a rule: workers skip the others */
	_Atomic uint32_t wanted_events; /* EVENT_BIT()s, which the socket thread sets */
	_Atomic uint64_t learn_full; /* bit per port at its limit: report no new hosts from it */
	_Atomic uint64_t lost_links; /* bit per port whose hosts the control lcore is to forget */
};

/* Each thread reads the clock for itself, so that none depends on another's having a CPU. */
static inline uint32_t
tables_tick(const struct tables *tables)
{
	return 1 + (monotonic_us() - tables->origin_us) / US_PER_TICK;
}

/* Never takes a stamp back, however old `now` is. One that is up to date stays in shared caches. */
static inline void
tick_advance(_Atomic uint32_t *stamp, uint32_t now)
{
	uint32_t seen = atomic_load_explicit(stamp, memory_order_relaxed);

	while (seen < now && !atomic_compare_exchange_weak_explicit(
				     stamp, &seen, now, memory_order_relaxed, memory_order_relaxed))
		continue;
}

static inline uint32_t
tables_wanted_events(const struct tables *tables)
{
	return atomic_load_explicit(&tables->wanted_events, memory_order_relaxed);
}

/* Acquire pairs with the control lcore's release: a table's bit is set before its rule's reply. */
static inline bool
tables_in_use(const struct tables *tables, enum table_id table)
{
	return (atomic_load_explicit(&tables->in_use, memory_order_acquire) >> table) & 1;
}

#endif
