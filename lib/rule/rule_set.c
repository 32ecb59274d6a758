/* SPDX-License-Identifier: BSD-3-Clause */
/* A growing hash index over an array of rules. */
#include "rule/rule_set.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_SLOT_COUNT 1024
#define MOST_HOST_BITS (IP6_SIZE * CHAR_BIT)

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

struct wanted_rule *
rule_set_order(const struct rule_set *set, enum change_order order)
{
	uint32_t first[MOST_HOST_BITS + 1] = {0}, last[MOST_HOST_BITS + 1], head = 0;

	for (size_t i = set->count; i != 0; i--) {
		unsigned bits = rule_host_bits(&set->rules[i - 1].rule);
		unsigned rank = order == ORDER_OF_ADDS ? bits : MOST_HOST_BITS - bits;

		set->rules[i - 1].later = first[rank];
		last[rank] = first[rank] == 0 ? i : last[rank];
		first[rank] = i;
	}
	for (int rank = MOST_HOST_BITS; rank >= 0; rank--) {
		if (first[rank] != 0) {
			set->rules[last[rank] - 1].later = head;
			head = first[rank];
		}
	}
	return head != 0 ? &set->rules[head - 1] : NULL;
}

void
rule_set_free(struct rule_set *set)
{
	free(set->rules);
	free(set->slots);
}
