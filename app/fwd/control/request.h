/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The message that the control lcore takes: fixed in size, with its rules as binary records.
 *
 *   sender -> control: admit -> journal -> control: apply -> sender
 *
 * A change is admitted only if it is sure to fit, and applied only once it is on disk. So workers
 * and listings never see a change that fails or that a crash could undo. Without a journal it is
 * applied straight after admission, and a request that only reads skips the first two stops.
 */
#ifndef FWD_CONTROL_REQUEST_H
#define FWD_CONTROL_REQUEST_H

#include <stdatomic.h>
#include <sys/queue.h>

#include "fwd/control/control_stats.h"
#include "fwd/store/fdb.h"
#include "fwd/store/refusal.h"

#define ALL_TABLES ((1U << TABLE_COUNT) - 1)

enum request_op {
	OP_ADD, /* rules */
	OP_DELETE, /* rules */
	OP_FLUSH, /* walk, learned_only, hosts */
	OP_RESET, /* rules, or walk if they are NULL */
	OP_LOOKUP, /* one rule, onward; gives explanation, and one entry or none */
	OP_LIST, /* walk; gives up to `count` entries */
	OP_TOP, /* walk, ranking; gives up to `count` entries */
	OP_RESIZE, /* walk, with one table; capacity */
	OP_STATS, /* gives statistics; never waits behind other requests */
	/* The socket thread's own, which the control lcore never sees. */
	OP_SUBSCRIBE,
	OP_SEND,
	/* The control lcore's own, which only the journal sees. */
	OP_EXPIRE, /* entries */
	OP_CANCEL, /* an OP_ADD that was written and then found no cell */
	OP_DELAY, /* the OP_ADD of `added_us` came into force only at `in_force_us` */
};

/* A place in a walk over some tables. The walk is over when no table is left. */
struct table_cursor {
	uint32_t tables; /* bit per table still to do; the lowest is the one being done */
	uint64_t cursor;
};

/* The most that an admitted change can take. */
struct room {
	size_t rules[TABLE_COUNT];
	size_t records;
	size_t actions;
};

/* How a packet fares in l2, should it get past its flow table. */
struct onward {
	bool has_key;
	struct l2_key key;
	enum {
		ONWARD_UNKNOWN,
		ONWARD_MISSES,
		ONWARD_MATCHES
	} outcome;
	struct rule_entry entry;
};

struct ranking {
	bool by_packets;
	uint32_t interval_ms; /* 0: rank by the counters as they stand */
	int64_t measured_us; /* how long the interval turned out */
	struct counts *weights; /* one for each entry; the control lcore allocates both */
	struct top_scan *scan;
	atomic_bool unwanted; /* any thread may set it, and then wake the control lcore */
};

struct request {
	enum request_op op;
	uint32_t count;
	struct rule *rules;
	struct rule_entry *entries;
	struct table_cursor walk;
	bool learned_only;
	struct fdb_filter fdb;
	struct onward onward;
	struct ranking ranking;
	size_t capacity; /* also, after a refusal for want of room, that of the table */

	/* Called on the control lcore, which does not touch the request again. */
	void (*done)(struct request *request);
	void *owner;

	enum refusal refusal;
	uint32_t refused_index;
	int disk_errno;
	bool may_be_on_disk; /* a failed write could not be taken back */
	/* Rules added, deleted or reset. For a resize that fails, see resizer.h. */
	uint64_t changed;
	struct emoma_explanation explanation;
	struct control_stats *stats;

	/* For the control lcore and the journal. */
	bool admitted;
	int64_t added_us; /* differs from one OP_ADD to the next */
	int64_t in_force_us;
	struct room room;
	bool waits_for_all; /* it is not judged again until every change before it is over */
	bool counts_on_deletes; /* it fits only if those of its round that came before it succeed */
	uint64_t awaited_resize; /* it is not judged again until so many are over */
	uint64_t round; /* see struct admission */
	STAILQ_ENTRY(request) link;
};

STAILQ_HEAD(request_queue, request);

/* These tell the journal what has happened, so they cannot be refused. */
static inline bool
request_is_report(const struct request *request)
{
	return request->op == OP_EXPIRE || request->op == OP_CANCEL || request->op == OP_DELAY;
}

static inline bool
request_removes_rules(const struct request *request)
{
	return request->op == OP_DELETE || request->op == OP_FLUSH || request->op == OP_EXPIRE;
}

static inline bool
request_changes_rules(const struct request *request)
{
	return request->op == OP_ADD || request->op == OP_DELETE || request->op == OP_FLUSH;
}

/* Whether it was refused because the table of one of its rules is full. */
static inline bool
request_lacks_room(const struct request *request)
{
	return request->op != OP_RESIZE &&
	       (request->refusal == REFUSAL_TABLE_FULL || request->refusal == REFUSAL_NO_CELL);
}

/* Whether the control lcore serves other requests beside it. */
static inline bool
request_takes_long(const struct request *request)
{
	return request->op == OP_TOP || request->op == OP_RESIZE;
}

/* Whether it is of no use without its reply. */
static inline bool
request_only_reads(const struct request *request)
{
	return request->op == OP_LOOKUP || request->op == OP_LIST || request->op == OP_TOP ||
	       request->op == OP_STATS;
}

#endif
