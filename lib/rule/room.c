/* SPDX-License-Identifier: BSD-3-Clause */
/* Compares what rules take with the limits, and says which one is too low. */
#include "rule/room.h"

#include "containers/word_hash.h"

uint64_t
rule_action_hash(const struct rule *rule)
{
	uint64_t rest =
		(uint64_t)(rule->flags & RULE_EDITS) << 32 | rule->action << 16 | rule->port;

	return hash_words(hash_words(0, &rest, sizeof(rest)), &rule->set, sizeof(rule->set));
}

void
room_add(struct room *total, const struct room *more, int sign)
{
	for (int table = 0; table < TABLE_COUNT; table++)
		total->rules[table] += sign * more->rules[table];
	total->records += sign * more->records;
	total->actions += sign * more->actions;
}

int
room_shortage(const struct room *taken, const struct room *limits)
{
	for (int table = 0; table < TABLE_COUNT; table++) {
		if (taken->rules[table] > limits->rules[table])
			return table;
	}
	if (taken->records > limits->records)
		return SHORT_OF_RECORDS;
	return taken->actions > limits->actions ? SHORT_OF_ACTIONS : SHORT_OF_NOTHING;
}

int
room_refuse(int shortage, const struct room *limits, struct text_error *error)
{
	if (shortage == SHORT_OF_RECORDS)
		return text_fail(
			error, "records_full", NULL,
			"at most %zu rules can count or expire; delete some, or lower --track-limit if flows are tracked",
			limits->records);
	if (shortage == SHORT_OF_ACTIONS)
		return text_fail(error, "actions_full", NULL,
				 "there can be at most %zu distinct rewrites; delete some",
				 limits->actions);
	return text_fail(
		error, "table_full", NULL,
		"table %s is full at %zu rules; delete some, or give it room for more with --capacity, --max-capacity or emomactl resize",
		table_name(shortage), limits->rules[shortage]);
}
