/* SPDX-License-Identifier: BSD-3-Clause */
/* What the rule store writes and the workers read. */
#ifndef FWD_TABLES_TABLES_H
#define FWD_TABLES_TABLES_H

#include <stdatomic.h>
#include <stdint.h>

#include "emoma/emoma.h"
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
	uint16_t flags; /* of RULE_REWRITES */
	uint16_t out; /* a value below VALUE_FIRST_ACTION */
};

#define RECORD_COUNTS (UINT32_C(1) << 31)

/* Replacing a rule changes `value` in place, which is how its counters live on. */
struct record {
	_Atomic uint64_t packets;
	_Atomic uint64_t bytes;
	_Atomic uint32_t value; /* below VALUE_FIRST_RECORD, or'ed with RECORD_COUNTS */
	_Atomic uint32_t last_used; /* a tick; workers store it only when it differs */
} __attribute__((aligned(32)));

#define TICKS_PER_SECOND 8

/* A worker's report of a new or moved source address: the element of tables.learn_ring. */
struct learn_event {
	struct l2_key key;
	uint32_t port;
};

struct tables {
	struct emoma *table[TABLE_COUNT];
	struct action *actions; /* indexed by value - VALUE_FIRST_ACTION */
	struct record *records; /* indexed by value - VALUE_FIRST_RECORD */
	_Atomic uint32_t *host_seen; /* a tick for each learned entry; stored only if it differs */
	struct rte_ring *learn_ring; /* NULL without --learn */
	struct rte_rcu_qsbr *rcu; /* a worker's thread id is its index */
	_Atomic uint32_t in_use; /* bit per table that holds a rule: workers skip the others */
	_Atomic uint32_t now; /* the present tick, advanced by the control lcore */
	_Atomic uint64_t learn_full; /* bit per port at its limit: report no new hosts from it */
	_Atomic uint64_t lost_links; /* bit per port whose hosts the control lcore is to forget */
};

/* Stores the present tick, leaving the cache line shared if it is there already. */
static inline void
tables_touch(const struct tables *tables, _Atomic uint32_t *last_seen)
{
	uint32_t now = atomic_load_explicit(&tables->now, memory_order_relaxed);

	if (atomic_load_explicit(last_seen, memory_order_relaxed) != now)
		atomic_store_explicit(last_seen, now, memory_order_relaxed);
}

/* Acquire pairs with the control lcore's release: a table's bit is set before its rule's reply. */
static inline bool
tables_in_use(const struct tables *tables, enum table_id table)
{
	return (atomic_load_explicit(&tables->in_use, memory_order_acquire) >> table) & 1;
}

#endif
