/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds, for each port that stored rules may name, the number that its device has now. */
#ifndef FWD_STATE_RENUMBERING_H
#define FWD_STATE_RENUMBERING_H

#include "fwd/ports/port_identity.h"
#include "rule/rule.h"

#define ABSENT_GROUP (2 * PORTS_MAX)

struct renumbering {
	struct port_roster stored; /* with no ports if the directory does not name its devices */
	const struct port_roster *present; /* it may be `stored` itself */
	const struct port_roster *regrouped; /* unless NULL, it has the present groups instead */
	uint16_t to[PORTS_MAX]; /* PORTS_MAX more than the old number, for a port that is absent */
	uint16_t group_to[GROUPS_MAX]; /* ABSENT_GROUP plus the old index, for one that is absent */
	uint64_t stood_in; /* the stored ports whose place another device has taken */
};

/* Sets `to` and `stood_in` from the two rosters. */
void renumbering_plan(struct renumbering *plan);

/* Gives a stored rule the present numbers. One that names an absent port is left with a stray one.
 */
void renumber_rule(const struct renumbering *plan, struct rule *rule);

/* Whether every stored number still means what it did. */
bool renumbering_keeps_numbers(const struct renumbering *plan);

/*
 * Logs where the rules have gone, and gives the roster to store from now on. `used` has the present
 * ports that some rule names.
 */
void renumbering_settle(const struct renumbering *plan, uint64_t used, struct port_roster *next);

/*
 * If a renumbered rule names what is absent, or may no longer be named: says so and what to do,
 * makes the rule fit to be shown, and returns true.
 */
bool renumbering_explain(const struct renumbering *plan, struct rule *rule,
			 struct text_error *error);

bool rosters_equal(const struct port_roster *a, const struct port_roster *b);

#endif
