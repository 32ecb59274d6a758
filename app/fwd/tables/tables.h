/* SPDX-License-Identifier: BSD-3-Clause */
/* What the rule store writes and the workers read. */
#ifndef FWD_TABLES_TABLES_H
#define FWD_TABLES_TABLES_H

#include <stdatomic.h>
#include <stdint.h>

#include "emoma/emoma.h"
#include "fwd/os/monotonic.h"
#include "fwd/tables/prefix_trie.h"
#include "fwd/tables/record.h"
#include "rule/event_type.h"
#include "rule/rule.h"

/*
 * A table's value says what to do with a packet:
 *
 *   below PORTS_MAX           send it to that port
 *   from VALUE_FIRST_GROUP    send it to a member of that group
 *   from VALUE_PORTS_END      any other enum rule_action, such as VALUE_DROP
 *   from VALUE_FIRST_ACTION   a struct action, shared by all rules with the same rewrites
 *   from VALUE_FIRST_RECORD   a struct record, owned by a tracked flow or by one rule that counts
 *                             or expires
 *
 * So a plain rule costs its bucket read and nothing more. Actions and records are reused only
 * after an RCU grace period.
 */
#define VALUE_FIRST_GROUP PORTS_MAX
#define VALUE_PORTS_END (VALUE_FIRST_GROUP + GROUPS_MAX)
#define VALUE_DROP (VALUE_PORTS_END + RULE_DROP)
#define VALUE_FLOOD (VALUE_PORTS_END + RULE_FLOOD)
#define VALUE_NEXT (VALUE_PORTS_END + RULE_NEXT)
#define VALUE_PASS (VALUE_PORTS_END + RULE_PASS)
/* Only in a record. The flow is tracked, and its packets go on as those with no entry do. */
#define VALUE_TRACKED (VALUE_PORTS_END + RULE_ACTION_COUNT)
#define VALUE_FIRST_ACTION UINT32_C(256)
#define VALUE_FIRST_RECORD (UINT32_C(1) << 22)
#define VALUE_END (UINT32_C(1) << 24)
#define VALUE_SIZE 3

/*
 * The table that learns hosts, the FDB, has wider values. A learned entry has VALUE_LEARNED, its
 * port in the low 24 bits, and from bit VALUE_FDB_SHIFT up its index in tables.fdb_seen.
 */
#define FDB_VALUE_SIZE 8
#define VALUE_LEARNED (UINT64_C(1) << 24)
#define VALUE_FDB_SHIFT 32

_Static_assert(VALUE_TRACKED < VALUE_FIRST_ACTION, "the ranges are apart");

static inline uint32_t
value_of_action(enum rule_action action, uint16_t port)
{
	if (action != RULE_OUTPUT)
		return VALUE_PORTS_END + action;
	return port_is_group(port) ? VALUE_FIRST_GROUP + (port - GROUP_FIRST) : port;
}

static inline bool
value_is_group(uint64_t value)
{
	return value >= VALUE_FIRST_GROUP && value < VALUE_PORTS_END;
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

static inline bool
action_admits(const struct action *action, unsigned in_port)
{
	return in_ports_admit(action->set.in_ports, in_port);
}

#define TICKS_PER_SECOND 8
#define US_PER_TICK (US_PER_SECOND / TICKS_PER_SECOND)

/* Each packet that reached a worker's queues before this tick has stamped its rule and host. */
struct published_watermark {
	_Atomic uint32_t caught_up; /* 0 for a worker that reads no queue */
} __attribute__((aligned(64)));

/* A worker's report of a new or moved source address: the element of tables.learn_ring. */
struct learn_event {
	struct l2_key key;
	uint32_t port;
};

/*
 * A worker's report of packets whose flow has no entry. In a ring it ends with its table's key, so
 * it has flow_report_size() bytes.
 */
struct flow_report {
	uint16_t packets;
	bool sampled; /* its table was full, so its packets are a sample of the flow's */
	uint8_t in_port;
	uint32_t bytes;
	uint8_t key[];
};

/* For a table that is full, workers report one packet in this many, on average. */
#define TRACK_SAMPLE_GAP 64

#define FLOW_REPORT_MAX_SIZE (sizeof(struct flow_report) + sizeof(union table_key))

static inline size_t
flow_report_size(enum table_id table)
{
	return sizeof(struct flow_report) + table_info[table].key_stride;
}

/* Each worker has its own, so that none waits for another. */
struct flow_rings {
	struct rte_ring *of[TABLE_COUNT]; /* NULL for a table that learns no flows */
};

struct tables {
	struct emoma *_Atomic table[TABLE_COUNT]; /* one that is resized lasts for a grace period */
	struct action *actions; /* indexed by value - VALUE_FIRST_ACTION */
	struct record *records; /* indexed by value - VALUE_FIRST_RECORD */
	struct shared_tally *shared_tallies; /* one for each record */
	struct trie_node *trie_nodes;
	struct trie_tail *trie_tails;
	_Atomic uint32_t *fdb_seen; /* a tick for each learned entry */
	struct rte_ring *learn_ring; /* NULL without --learn */
	struct flow_rings *flow_rings; /* one for each worker; NULL without --track */
	const _Atomic uint64_t *track_refused; /* that counter, for the log; NULL without --track */
	struct rte_rcu_qsbr *rcu; /* thread ids are the workers' indexes */
	struct published_watermark *watermarks; /* one for each worker */
	int64_t origin_us; /* when tick 1 began, by the monotonic clock */
	_Atomic uint32_t in_use; /* bit per table that holds a rule: workers skip the others */
	atomic_bool has_in_ports; /* some rule has had one; it is never cleared */
	_Atomic uint32_t wanted_events; /* EVENT_BIT()s, which the socket thread sets */
	_Atomic uint32_t track_full; /* bit per table at its limit: report only a sample for it */
	_Atomic uint64_t learn_full; /* bit per port at its limit: report no new hosts from it */
	_Atomic uint64_t lost_links; /* bit per port whose hosts the control lcore is to forget */
	struct trie tries[TABLE_COUNT]; /* of the tables that have prefixes */
};

static inline struct counts
tables_read_counts(const struct tables *tables, const struct record *record)
{
	return record_read_counts(record, &tables->shared_tallies[record - tables->records]);
}

/* Each thread reads the clock for itself, so that none depends on another's having a CPU. */
static inline uint32_t
tables_tick(const struct tables *tables)
{
	return 1 + (monotonic_us() - tables->origin_us) / US_PER_TICK;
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
