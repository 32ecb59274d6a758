/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * While there is room even if every rule is new, changes are admitted without a lookup, and many
 * can share one disk flush. Near a limit a change is counted exactly, against the reservations of
 * those before it. It waits its turn only if that leaves the answer open.
 */
#include "fwd/control/admission.h"

#include <rte_common.h>

#include <search.h>

static void
refuse(struct request *request, enum refusal refusal, uint32_t index)
{
	request->refusal = refusal;
	request->add.refused_index = index;
}

/* Whether no equal rule is in the tree yet. With no memory it says so, which errs on the safe side.
 */
static bool
is_first(void **tree, const struct rule *rule, int (*compare)(const void *, const void *))
{
	const struct rule **first = tsearch(rule, tree, compare);

	return first == NULL || *first == rule;
}

static int
compare_actions(const void *left, const void *right)
{
	uint64_t a = rule_action_hash(left), b = rule_action_hash(right);

	return (a > b) - (a < b);
}

static void
keep_rule(void *rule)
{
	(void)rule;
}

/*
 * Refuses the first rule that does not fit. A match or an action that comes twice is counted once.
 * What a rule gives up is not counted off, as new rules are applied before replacements.
 * Records and actions are looked up only with `pools`, which needs all earlier changes to be over.
 */
static void
count_exactly(const struct admission *admission, const struct store *store, struct request *request,
	      bool pools)
{
	struct add_request *add = &request->add;
	struct room taken = store_taken(store);
	void *matches = NULL, *counting = NULL, *actions = NULL;
	uint32_t first_beyond = add->count; /* the present capacity of its table */

	memcpy(taken.rules, admission->reservations.rules, sizeof(taken.rules));
	for (uint32_t i = 0; i < add->count && request->refusal == REFUSAL_NONE; i++) {
		const struct rule *rule = &add->rules[i];
		struct room need = {0};
		uint64_t old;

		if (i + PREFETCH_AHEAD < add->count)
			store_prefetch(store, rule + PREFETCH_AHEAD);
		if (pools)
			store_count_need(store, rule, store_find(store, rule, &old) ? &old : NULL,
					 &need);
		taken.rules[rule->table] +=
			!reservations_have(&admission->reservations, store, rule) &&
			is_first(&matches, rule, rule_compare_match);
		taken.records += need.records != 0 && is_first(&counting, rule, rule_compare_match);
		taken.actions += need.actions != 0 && is_first(&actions, rule, compare_actions);
		if (taken.rules[rule->table] > store->capacity[rule->table])
			first_beyond = RTE_MIN(first_beyond, i);
		refuse(request, refusal_of_shortage(room_shortage(&taken, &add->limits)), i);
	}
	if (request->refusal == REFUSAL_NONE && first_beyond != add->count) {
		refuse(request, REFUSAL_MUST_GROW, first_beyond);
		add->rules_wanted = taken.rules[refused_rule(add)->table];
	}
	tdestroy(matches, keep_rule);
	tdestroy(counting, keep_rule);
	tdestroy(actions, keep_rule);
}

static bool
decide_exactly(struct admission *admission, const struct store *store, struct request *request,
	       bool pools)
{
	bool alone = admission->changes == 0;

	admission->tight = admission->looks_ahead;
	request->add.waits_for_all = !alone;
	if (!alone && (pools || !admission->looks_ahead || admission->reservations.spoiled))
		return false;
	count_exactly(admission, store, request, pools);
	if (!alone && request->refusal != REFUSAL_NONE &&
	    !reservations_are_certain(&admission->reservations, store)) {
		request->refusal = REFUSAL_NONE;
		return false;
	}
	request->add.counts_on_deletes = admission->reservations.counts_deletes;
	if (request->refusal == REFUSAL_NONE && admission->looks_ahead)
		reservations_follow(&admission->reservations, store, request->add.rules,
				    request->add.count, true);
	return true;
}

static bool
decide_add(struct admission *admission, const struct store *store, struct request *request)
{
	struct add_request *add = &request->add;
	struct room most = store_taken(store);
	bool fits = true, roomy = true;

	add->room = (struct room){0};
	for (uint32_t i = 0; i < add->count; i++) {
		if (!port_mask_allows(store->port_mask, &add->rules[i])) {
			refuse(request, REFUSAL_UNKNOWN_PORT, i);
			return true;
		}
		room_count(&add->room, &add->rules[i]);
	}
	room_add(&most, &admission->promised, +1);
	room_add(&most, &add->room, +1);
	add->limits = store_limits_now(store);
	FOR_EACH_BIT(table, ALL_TABLES) {
		fits &= most.rules[table] <= store->capacity[table];
		roomy &= most.rules[table] < store->capacity[table] - store->capacity[table] / 8;
		most.rules[table] = 0;
	}

	bool pools = room_shortage(&most, &add->limits) != SHORT_OF_NOTHING;

	if (!fits || pools)
		return decide_exactly(admission, store, request, pools);
	FOR_EACH_BIT(table, ALL_TABLES)
		admission->reservations.rules[table] += add->room.rules[table];
	admission->tight &= !roomy;
	return true;
}

/* The wall clock, nudged so that two changes within one microsecond still differ. */
int64_t
admission_stamp(struct admission *admission, int64_t wall_us)
{
	int64_t ahead_us = admission->last_added_us - wall_us;

	admission->last_added_us =
		ahead_us >= 0 && ahead_us < US_PER_SECOND ? admission->last_added_us + 1 : wall_us;
	return admission->last_added_us;
}

bool
admission_decide(struct admission *admission, const struct store *store, struct request *request)
{
	if (admission->changes == 0) {
		reservations_reset(&admission->reservations, store);
		admission->round++;
	} else if (request->op == OP_ADD && request->add.waits_for_all) {
		return false;
	}
	if (request->op == OP_ADD && !decide_add(admission, store, request))
		return false;
	admission->reservations.has_removals |= request_removes_rules(request);
	if (request->op == OP_DELETE && admission->tight)
		reservations_follow(&admission->reservations, store, request->delete.matches,
				    request->delete.count, false);
	if (request->refusal == REFUSAL_NONE) {
		request->admitted = true;
		request->round = admission->round;
		admission->changes++;
	}
	if (request->admitted && request->op == OP_ADD) {
		request->add.added_us = admission_stamp(admission, store->clock.wall_us);
		room_add(&admission->promised, &request->add.room, +1);
	}
	return true;
}

void
admission_settle(struct admission *admission, const struct request *request)
{
	if (request->op == OP_ADD || request->op == OP_CANCEL)
		room_add(&admission->promised, &request->add.room, -1);
	admission->changes--;
	admission->reservations.spoiled |= request->refusal != REFUSAL_NONE;
}
