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

/* Each has the member of struct request that bears its name. */
enum request_op {
	OP_ADD,
	OP_DELETE,
	OP_FLUSH,
	OP_RESET,
	OP_INSPECT,
	OP_LIST,
	OP_TOP,
	OP_RESIZE,
	OP_STATS, /* never waits behind other requests */

	/* The socket thread's own, which the control lcore never sees. */
	OP_SUBSCRIBE,
	OP_SEND,
	OP_SET_MEMBER,

	/* The control lcore's own, which only the journal sees. */
	OP_EXPIRE,
	OP_CANCEL, /* an OP_ADD, still in `add`, that was written and then found no cell */
	OP_DELAY,
};

/* A place in a pass over some tables. The pass is over when no table is left. */
struct table_cursor {
	uint32_t tables; /* those still to do; the lowest is the one being done */
	uint64_t at;
};

struct add_request {
	const struct rule *rules;
	uint32_t count;

	uint32_t added; /* the others replaced a rule */
	uint32_t refused_index;
	struct room limits; /* by which it was judged */

	/* For the control lcore and the journal. */
	int64_t added_us; /* differs from one add to the next */
	struct room room; /* the most that it can take */
	size_t rules_wanted; /* with REFUSAL_MUST_GROW */
	bool waits_for_all; /* it is not judged again until every change before it is over */
	bool counts_on_deletes; /* it fits only if those of its round that came before it succeed */
	uint64_t awaited_resize; /* it is not judged again until so many are over */
};

struct delete_request {
	const struct rule *matches;
	uint32_t count;
	uint32_t deleted;
};

struct flush_request {
	struct table_cursor cursor;
	bool learned_only;
	struct fdb_filter hosts;
	uint64_t deleted;
};

struct reset_request {
	const struct rule *matches; /* NULL: all that the cursor's tables hold */
	uint32_t count;
	struct table_cursor cursor;
	uint64_t reset;
};

struct list_request {
	struct table_cursor cursor;
	uint32_t limit;
	struct rule_entry *entries; /* room for that many */
	uint32_t count;
};

struct top_request {
	uint32_t tables;
	uint32_t limit;
	bool by_packets;
	uint32_t interval_ms; /* 0: rank by the counters as they stand */
	atomic_bool unwanted; /* any thread may set it, and then wake the control lcore */

	int64_t measured_us; /* how long the interval turned out */
	struct top_row {
		struct rule_entry entry;
		struct counts weight;
	} * rows; /* the control lcore allocates them, and the sender frees them */
	uint32_t count;
	uint32_t full_tables; /* those of `tables` that can track no more flows */
	uint64_t track_refused; /* that counter */
	struct top_scan *scan;
};

struct resize_request {
	enum table_id table;
	size_t capacity;
	size_t for_rules; /* unless 0, it is only to grow if need be, and `capacity` is chosen */
	size_t rules_held; /* after REFUSAL_BELOW_RULES */
	size_t bytes_needed; /* after REFUSAL_NO_TABLE_MEMORY */
};

struct request {
	enum request_op op;
	union {
		struct add_request add;
		struct delete_request delete;
		struct flush_request flush;
		struct reset_request reset;
		/* Runs on the control lcore, so that nothing changes while it reads the store. */
		void (*inspect)(struct request *request, const struct store *store);
		struct list_request list;
		struct top_request top;
		struct resize_request resize;
		struct control_stats *stats;
		struct {
			struct rule_entry *entries;
			uint32_t count;
		} expire;
		struct {
			int64_t added_us; /* of an add that came into force late */
			int64_t in_force_us;
		} delay;
	};

	/* Called on the control lcore, which does not touch the request again. */
	void (*done)(struct request *request);
	void *owner;

	enum refusal refusal;
	int disk_errno;
	bool may_be_on_disk; /* a failed write could not be taken back */

	/* For the control lcore and the journal. */
	bool admitted;
	uint64_t round; /* see struct admission */
	STAILQ_ENTRY(request) link;
};

STAILQ_HEAD(request_queue, request);

static inline const struct rule *
refused_rule(const struct add_request *add)
{
	return &add->rules[add->refused_index];
}

static inline enum table_id
cursor_table(const struct table_cursor *cursor)
{
	return __builtin_ctz(cursor->tables);
}

static inline void
cursor_next_table(struct table_cursor *cursor)
{
	*cursor = (struct table_cursor){.tables = cursor->tables & (cursor->tables - 1)};
}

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
	return (request->op == OP_ADD || request->op == OP_CANCEL) &&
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
	return request->op == OP_INSPECT || request->op == OP_LIST || request->op == OP_TOP ||
	       request->op == OP_STATS;
}

#endif
