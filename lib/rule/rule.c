/* SPDX-License-Identifier: BSD-3-Clause */
/* Equality and hashes of rules, and the names of tables and actions. */
#include "rule/rule.h"

#include <string.h>

#define GOLDEN_RATIO_64 UINT64_C(0x9e3779b97f4a7c15)

static const struct {
	const char *name;
	size_t key_size;
} tables[TABLE_COUNT] = {
	[TABLE_FLOW4] = {"flow4", FLOW4_KEY_SIZE},
	[TABLE_FLOW6] = {"flow6", FLOW6_KEY_SIZE},
	[TABLE_L2] = {"l2", L2_KEY_SIZE},
};

bool
rule_equal(const struct rule *a, const struct rule *b)
{
	return memcmp((const void *)a, (const void *)b, sizeof(*a)) == 0;
}

static inline uint64_t
hash_words(uint64_t hash, const void *bytes, size_t size)
{
	for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
		uint64_t word = 0;

		memcpy(&word, (const char *)bytes + at,
		       size - at < sizeof(word) ? size - at : sizeof(word));
		hash = (hash ^ word) * GOLDEN_RATIO_64;
		hash ^= hash >> 32;
	}
	return hash * GOLDEN_RATIO_64;
}

uint64_t
rule_match_hash(const struct rule *rule)
{
	return hash_words(rule->table * GOLDEN_RATIO_64, &rule->key, sizeof(rule->key));
}

uint64_t
rule_effect_hash(const struct rule *rule)
{
	return hash_words(0, (const char *)rule + sizeof(rule->key),
			  sizeof(*rule) - sizeof(rule->key));
}

const char *
table_name(enum table_id table)
{
	return tables[table].name;
}

size_t
table_key_size(enum table_id table)
{
	return tables[table].key_size;
}

const char *
rule_action_name(enum rule_action action)
{
	static const char *const names[RULE_ACTION_COUNT] = {
		[RULE_OUTPUT] = "output",
		[RULE_DROP] = "drop",
		[RULE_FLOOD] = "flood",
	};

	return names[action];
}
