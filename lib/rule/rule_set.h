/* SPDX-License-Identifier: BSD-3-Clause */
/* Rules in memory, in the order that they came and found by their match. */
#ifndef RULE_RULE_SET_H
#define RULE_RULE_SET_H

#include "rule/rule_file.h"

/* How a rule of the file compares with the forwarder's. */
enum standing {
	STANDING_NEW,
	STANDING_CHANGED,
	STANDING_UNCHANGED,
};

struct wanted_rule {
	struct rule rule;
	uint8_t standing; /* enum standing */
	bool releases_record, releases_action; /* that the rule which it replaces has */
	uint32_t later; /* from rule_set_order(): an index plus one, or 0 */
	struct rule_place place;
};

/* All zero is an empty set. */
struct rule_set {
	struct wanted_rule *rules;
	size_t count;

	uint32_t *slots; /* open addressing: an index into `rules` plus one, or 0 */
	size_t slot_count; /* a power of two, and twice the room in `rules` */
};

/* A later rule replaces an earlier one with the same match. Returns 0 or -ENOMEM. */
int rule_set_put(struct rule_set *set, const struct rule *rule, struct rule_place place);

/* The rule with the same match, or NULL. */
struct wanted_rule *rule_set_find(const struct rule_set *set, const struct rule *rule);

enum change_order {
	ORDER_OF_ADDS, /* longer prefixes first */
	ORDER_OF_DELETES, /* shorter prefixes first */
};

/*
 * Links the rules in an order, and returns the first or NULL. Other rules than prefixes stay in the
 * order that they came. If adds and then deletes go in these orders, each address has its old rule
 * until it has its new one: an exception is never missing while the prefix around it is there.
 */
struct wanted_rule *rule_set_order(const struct rule_set *set, enum change_order order);

static inline struct wanted_rule *
rule_set_next(const struct rule_set *set, const struct wanted_rule *wanted)
{
	return wanted->later != 0 ? &set->rules[wanted->later - 1] : NULL;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `wanted` is a name to declare */
#define FOR_EACH_IN_ORDER(wanted, set, order)                                           \
	for (struct wanted_rule *wanted = rule_set_order(set, order); (wanted) != NULL; \
	     (wanted) = rule_set_next(set, wanted))
/* NOLINTEND(bugprone-macro-parentheses) */

void rule_set_free(struct rule_set *set);

#endif
