/* SPDX-License-Identifier: BSD-3-Clause */
/* A growing hash index over an array of rules. */
#include "rule/rule_set.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_SLOT_COUNT 1024

/* The slot that names this match, or the empty one where it belongs. */
static uint32_t *
find_slot(const struct rule_set *set, const struct rule *rule)
{
	for (size_t i = rule_match_hash(rule) >> 32;; i++) {
		uint32_t *slot = &set->slots[i & (set->slot_count - 1)];

		if (*slot == 0)
			return slot;

		const struct rule *held = &set->rules[*slot - 1].rule;

		if (held->table == rule->table &&
		    memcmp(&held->key, &rule->key, table_key_size(rule->table)) == 0)
			return slot;
	}
}

static int
grow(struct rule_set *set)
{
	size_t slot_count = set->slot_count > 0 ? 2 * set->slot_count : FIRST_SLOT_COUNT;

	if (slot_count / 2 >= UINT32_MAX)
		return -ENOMEM;

	struct wanted_rule *rules = reallocarray(set->rules, slot_count / 2, sizeof(*rules));

	if (rules == NULL)
		return -ENOMEM;
	set->rules = rules;

	uint32_t *slots = calloc(slot_count, sizeof(*slots));

	if (slots == NULL)
		return -ENOMEM;
	free(set->slots);
	set->slots = slots;
	set->slot_count = slot_count;
	for (size_t i = 0; i < set->count; i++)
		*find_slot(set, &rules[i].rule) = i + 1;
	return 0;
}

int
rule_set_put(struct rule_set *set, const struct rule *rule, struct rule_place place)
{
	if (set->count == set->slot_count / 2 && grow(set) < 0)
		return -ENOMEM;

	uint32_t *slot = find_slot(set, rule);

	if (*slot == 0)
		*slot = ++set->count;
	set->rules[*slot - 1] = (struct wanted_rule){*rule, STANDING_NEW, .place = place};
	return 0;
}

struct wanted_rule *
rule_set_find(const struct rule_set *set, const struct rule *rule)
{
	uint32_t slot = set->count > 0 ? *find_slot(set, rule) : 0;

	return slot != 0 ? &set->rules[slot - 1] : NULL;
}

void
rule_set_free(struct rule_set *set)
{
	free(set->rules);
	free(set->slots);
}
