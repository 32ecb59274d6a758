/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Takes a forwarder from the rules that it has to a wanted set, for `emomactl replace` and for a
 * reload. It decides whether the set fits before anything is changed, and orders the changes so
 * that every one of them fits too.
 *
 * Put the wanted rules in, then give plan_compare() each rule that the forwarder has, and then call
 * plan_settle().
 */
#ifndef RULE_PLAN_H
#define RULE_PLAN_H

#include "containers/buffer.h"
#include "rule/room.h"
#include "rule/rule_set.h"

/* The changes go in this order, and no request may have those of two phases. */
enum plan_phase {
	PHASE_DELETE_FIRST, /* the surplus, if it does not fit beside the wanted rules */
	PHASE_RELEASE, /* rules that stop counting and expiring, if others need their records */
	PHASE_ADD,
	PHASE_DELETE_LAST, /* otherwise, so that traffic that changes rules always has one */
	PHASE_COUNT,
};

/* All zero but for the first two is a new plan. */
struct rule_plan {
	struct room limits;
	size_t request_rules; /* the most that will be sent in one request */
	struct rule_set wanted;

	struct room after; /* taken when all is done */
	struct room changed; /* that changed rules will give up */
	struct room surplus;
	struct room surplus_prefixes; /* a part of that */

	struct buffer actions; /* a hash for each rule that needs one, before or after */

	/* From plan_settle(). */
	enum plan_phase surplus_phase;
	enum plan_phase prefix_phase; /* of the surplus address rules; it is never the earlier */
	bool short_of_records, short_of_actions; /* while the changed rules are replaced */
};

/* Fails as soon as a table is too small. */
int plan_want(struct rule_plan *plan, const struct rule *rule, struct rule_place place,
	      struct text_error *error);

/* Returns whether the rule is surplus, which it is if it is not wanted and does not stay. */
bool plan_compare(struct rule_plan *plan, const struct rule *present, bool stays);

/* `paths` are the files that the wanted rules' places refer to. */
int plan_settle(struct rule_plan *plan, char *const paths[], struct text_error *error);

static inline enum plan_phase
plan_phase_of(const struct rule_plan *plan, const struct wanted_rule *wanted)
{
	return plan->short_of_records && wanted->releases_record ? PHASE_RELEASE : PHASE_ADD;
}

/* Whether its old rule must go with the surplus, because no action is spare for the exchange. */
static inline bool
plan_deletes_first(const struct rule_plan *plan, const struct wanted_rule *wanted)
{
	return plan->short_of_actions && wanted->releases_action;
}

void plan_free(struct rule_plan *plan);

#endif
