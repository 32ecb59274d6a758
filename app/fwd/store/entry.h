/* SPDX-License-Identifier: BSD-3-Clause */
/* A rule as the forwarder holds it. */
#ifndef FWD_STORE_ENTRY_H
#define FWD_STORE_ENTRY_H

#include <string.h>

#include "rule/room.h"

struct rule_entry {
	struct rule rule;
	struct rule_status status;
	/*
	 * For a rule with a timeout, when it was added, in microseconds since 1970; otherwise 0.
	 * It also tells the rule from an earlier or later one with the same match.
	 */
	int64_t added_us;
};

struct found_entry {
	bool found;
	struct rule_entry entry;
};

static inline bool
entry_is_tracked_flow(const struct rule_entry *entry)
{
	return entry->status.learned && table_info[entry->rule.table].learns == LEARNS_FLOWS;
}

/* Leaves the one time that a client gets without asking: a learned entry's age. */
static inline void
status_drop_times(struct rule_status *status)
{
	status->has_age = status->has_time_left = false;
}

/* Orders two rules by their match, in the form that tsearch() takes. */
static inline int
rule_compare_match(const void *left, const void *right)
{
	const struct rule *a = left, *b = right;

	return a->table != b->table ? a->table - b->table
				    : memcmp(&a->key, &b->key, table_key_size(a->table));
}

#endif
