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

void rule_set_free(struct rule_set *set);

#endif
