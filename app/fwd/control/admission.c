/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * While there is room even if every rule is new, changes are admitted without a lookup, and many
 * can share one disk flush. Near the limit a change is counted exactly, against the reservations of
 * those before it. It waits its turn only if that leaves the answer open.
 */
#include "fwd/control/admission.h"

#include <search.h>

static void
refuse(struct request *request, enum refusal refusal, uint32_t index)
{
	request->refusal = refusal;
	request->add.refused_index = index;
}

static enum refusal
room_shortage(const struct store *store, const size_t held[TABLE_COUNT], const struct room *room)
{
	for (int table = 0; table < TABLE_COUNT; table++) {
		if (held[table] + room->rules[table] > store->capacity[table])
			return REFUSAL_TABLE_FULL;
	}
	if (room->records > store_spare_records(store))
		return REFUSAL_RECORDS_FULL;
	if (store->actions.pool.live + room->actions > store->actions.pool.size)
		return REFUSAL_ACTIONS_FULL;
	return REFUSAL_NONE;
}

static void
room_count(struct room *room, const struct rule *rule, bool is_new)
{
	room->rules[rule->table] += is_new;
	room->records += rule_needs_record(rule);
	room->actions += (rule->flags & RULE_EDITS) != 0;
}

static void
room_add(struct room *total, const struct room *more, int sign)
{
	for (int table = 0; table < TABLE_COUNT; table++)
		total->rules[table] += sign * more->rules[table];
	total->records += sign * more->records;
	total->actions += sign * more->actions;
}

static void
keep_rule(void *rule)
{
	(void)rule;
}

/* Refuses the first rule that does not fit. A match that comes twice takes one place. */
static void
count_exactly(const struct admission *admission, const struct store *store, struct request *request)
{
	const struct reservations *reservations = &admission->reservations;
	struct room room = {.records = admission->promised.records,
			    .actions = admission->promised.actions};
	void *new_matches = NULL;

	for (uint32_t i = 0; i < request->add.count && request->refusal == REFUSAL_NONE; i++) {
		const struct rule *rule = &request->add.rules[i];
		bool is_new = !reservations_have(reservations, store, rule);

		if (i + PREFETCH_AHEAD < request->add.count)
			store_prefetch(store, rule + PREFETCH_AHEAD);
		if (is_new) {
			const struct rule **first = tsearch(rule, &new_matches, rule_compare_match);

			if (first == NULL) {
				refuse(request, REFUSAL_NO_MEMORY, i);
				break;
			}
			is_new = *first == rule;
		}
		room_count(&room, rule, is_new);
		refuse(request, room_shortage(store, reservations->rules, &room), i);
	}
	tdestroy(new_matches, keep_rule);
}

static bool
decide_exactly(struct admission *admission, const struct store *store, struct request *request)
{
	bool alone = admission->changes == 0;

	admission->tight = admission->looks_ahead;
	request->add.waits_for_all = !alone;
	if (!alone && (!admission->looks_ahead || admission->reservations.spoiled))
		return false;
	count_exactly(admission, store, request);
	if (!alone && request->refusal != REFUSAL_NONE &&
	    !(request->refusal == REFUSAL_TABLE_FULL &&
	      reservations_are_certain(&admission->reservations, store))) {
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
	struct room all = admission->promised;

	request->add.room = (struct room){0};
	for (uint32_t i = 0; i < request->add.count; i++) {
		if (!port_mask_allows(store->port_mask, &request->add.rules[i])) {
			refuse(request, REFUSAL_UNKNOWN_PORT, i);
			return true;
		}
		room_count(&request->add.room, &request->add.rules[i], true);
	}
	room_add(&all, &request->add.room, +1);
	if (room_shortage(store, store->rules, &all) != REFUSAL_NONE)
		return decide_exactly(admission, store, request);

	bool roomy = true;

	for (int table = 0; table < TABLE_COUNT; table++) {
		admission->reservations.rules[table] += request->add.room.rules[table];
		roomy &= store->rules[table] + all.rules[table] <
			 store->capacity[table] - store->capacity[table] / 8;
	}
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
