/* SPDX-License-Identifier: BSD-3-Clause */
/* A rule as the forwarder holds it. */
#ifndef FWD_STORE_ENTRY_H
#define FWD_STORE_ENTRY_H

#include <string.h>

#include "rule/rule.h"

struct rule_entry {
	struct rule rule;
	struct rule_status status;
	/*
	 * For a rule with a timeout, when it was added, in microseconds since 1970; otherwise 0.
	 * It also tells the rule from an earlier or later one with the same match.
	 */
	int64_t added_us;
};

static inline bool
rule_is_timed(const struct rule *rule)
{
	return rule->idle_timeout != 0 || rule->hard_timeout != 0;
}

/* Orders two rules by their match, in the form that tsearch() takes. */
static inline int
rule_compare_match(const void *left, const void *right)
{
	const struct rule *a = left, *b = right;

	return a->table != b->table ? a->table - b->table
				    : memcmp(&a->key, &b->key, FLOW6_KEY_SIZE);
}

#endif
