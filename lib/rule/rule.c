/* SPDX-License-Identifier: BSD-3-Clause */
/* Equality of rules, and the names of tables and actions. */
#include "rule/rule.h"

#include <string.h>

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
