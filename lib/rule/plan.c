/* SPDX-License-Identifier: BSD-3-Clause */
/* Counts what the rules take in the end, and at the worst moment of each order of changes. */
#include "rule/plan.h"

#include <stdlib.h>
#include <sys/param.h>

/* In the lowest bits of an action's hash: until when some rule has it. */
enum tenure {
	TO_THE_END,
	UNTIL_REPLACED,
	UNTIL_DELETED,
	TENURES,
	TENURE_MASK = 3,
};

static void
note_action(struct rule_plan *plan, const struct rule *rule, enum tenure tenure)
{
	if (rule_needs_action(rule)) {
		uint64_t hash = (rule_action_hash(rule) & ~(uint64_t)TENURE_MASK) | tenure;

		buffer_add(&plan->actions, &hash, sizeof(hash));
	}
}

int
plan_want(struct rule_plan *plan, const struct rule *rule, struct rule_place place,
	  struct text_error *error)
{
	size_t before = plan->wanted.count;

	if (rule_set_put(&plan->wanted, rule, place) < 0)
		return text_out_of_memory(error);
	plan->after.rules[rule->table] += plan->wanted.count - before;
	if (plan->after.rules[rule->table] > plan->limits.rules[rule->table])
		return room_refuse(rule->table, &plan->limits, error);
	return 0;
}

bool
plan_compare(struct rule_plan *plan, const struct rule *present, bool stays)
{
	struct wanted_rule *wanted = rule_set_find(&plan->wanted, present);

	if (wanted == NULL) {
		room_count(stays ? &plan->after : &plan->surplus, present);
		if (!stays && table_has_prefixes(present->table))
			room_count(&plan->surplus_prefixes, present);
		note_action(plan, present, stays ? TO_THE_END : UNTIL_DELETED);
		return !stays;
	}
	wanted->standing =
		rule_equal(&wanted->rule, present) ? STANDING_UNCHANGED : STANDING_CHANGED;
	wanted->releases_record = rule_needs_record(present) && !rule_needs_record(&wanted->rule);
	wanted->releases_action = rule_needs_action(present) &&
				  rule_action_hash(present) != rule_action_hash(&wanted->rule);
	plan->changed.records += wanted->releases_record;
	if (wanted->releases_action) {
		plan->changed.actions += !rule_needs_action(&wanted->rule);
		note_action(plan, present, UNTIL_REPLACED);
	}
	return false;
}

static int
compare_hashes(const void *left, const void *right)
{
	const uint64_t *a = left, *b = right;

	return (*a > *b) - (*a < *b);
}

/* For each tenure, the distinct actions that have it or a longer one. */
static void
count_actions(struct rule_plan *plan, size_t distinct[TENURES])
{
	uint64_t *hashes = (void *)buffer_data(&plan->actions);
	size_t count = buffer_length(&plan->actions) / sizeof(*hashes);
	bool sorted = count > plan->limits.actions; /* otherwise they fit even if none is shared */

	if (sorted)
		qsort(hashes, count, sizeof(*hashes), compare_hashes);
	for (size_t i = 0; i < count; i++) {
		bool repeated = sorted && i != 0 && (hashes[i] ^ hashes[i - 1]) <= TENURE_MASK;

		for (unsigned tenure = hashes[i] & TENURE_MASK; tenure < TENURES; tenure++)
			distinct[tenure] += !repeated;
	}
}

static enum plan_phase
phase_to_delete(const struct rule_plan *plan, struct room taken, const struct room *surplus,
		size_t distinct_actions)
{
	room_add(&taken, surplus, 1);
	taken.actions = MIN(distinct_actions, taken.actions);
	return room_shortage(&taken, &plan->limits) == SHORT_OF_NOTHING ? PHASE_DELETE_LAST
									: PHASE_DELETE_FIRST;
}

int
plan_settle(struct rule_plan *plan, char *const paths[], struct text_error *error)
{
	size_t distinct[TENURES] = {0};

	for (size_t i = 0; i < plan->wanted.count; i++) {
		const struct wanted_rule *wanted = &plan->wanted.rules[i];

		plan->after.records += rule_needs_record(&wanted->rule);
		plan->after.actions += rule_needs_action(&wanted->rule);
		note_action(plan, &wanted->rule, TO_THE_END);
		if (plan->after.records > plan->limits.records) {
			room_refuse(SHORT_OF_RECORDS, &plan->limits, error);
			text_error_locate(error, rule_file_name(paths[wanted->place.file]),
					  wanted->place.line);
			return -EINVAL;
		}
	}
	if (plan->actions.failed)
		return text_out_of_memory(error);
	count_actions(plan, distinct);

	/* A match has one action at a time, but for those of the request that is being applied. */
	size_t editors = plan->after.actions + plan->changed.actions + plan->request_rules;
	struct room taken = plan->after;

	taken.actions = distinct[TO_THE_END];
	if (room_shortage(&taken, &plan->limits) != SHORT_OF_NOTHING)
		return room_refuse(room_shortage(&taken, &plan->limits), &plan->limits, error);
	taken.records += plan->changed.records;
	plan->short_of_records = taken.records > plan->limits.records;
	plan->short_of_actions = MIN(distinct[UNTIL_REPLACED], editors) > plan->limits.actions;
	taken.actions = editors;
	plan->surplus_phase = phase_to_delete(plan, taken, &plan->surplus, distinct[UNTIL_DELETED]);
	plan->prefix_phase =
		phase_to_delete(plan, taken, &plan->surplus_prefixes, distinct[UNTIL_DELETED]);
	return 0;
}

void
plan_free(struct rule_plan *plan)
{
	rule_set_free(&plan->wanted);
	buffer_clear(&plan->actions);
}
