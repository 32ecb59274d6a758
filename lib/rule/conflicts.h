/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Finds the rules that a later, different rule with the same match replaces. Hashes of the rules
 * are sorted into parts, which wait in a scratch file, so that only one part need be in memory at a
 * time.
 */
#ifndef RULE_CONFLICTS_H
#define RULE_CONFLICTS_H

#include "rule/rule_file.h"

struct conflict {
	struct rule_place loser, winner;
};

struct conflict_report {
	uint64_t count;
	struct conflict first[RULE_DIAGNOSTICS_SHOWN]; /* in the order of their losers */
};

/* NULL if there is no memory. */
struct conflicts *conflicts_new(void);

void conflicts_add(struct conflicts *conflicts, const struct rule *rule, struct rule_place place);

/* Frees `conflicts`. Returns 0, or the negative errno that kept it from seeing every rule. */
int conflicts_finish(struct conflicts *conflicts, struct conflict_report *report);

#endif
