/* SPDX-License-Identifier: BSD-3-Clause */
/* What reading the rule files again would change, worked out before anything is changed. */
#ifndef FWD_STARTUP_RELOAD_PLAN_H
#define FWD_STARTUP_RELOAD_PLAN_H

#include "fwd/control/control.h"
#include "fwd/startup/match_list.h"
#include "rule/plan.h"

struct reload_plan {
	struct rule_plan rules;
	struct rule_set gone; /* the matches that the files no longer hold */
	uint64_t port_mask;
	struct rule_file_progress progress;
	struct rule *request; /* room for one, so that sending the changes cannot fail for memory */
};

/*
 * Fails unless every file is sound and the result will fit. `before` has the files' matches so far,
 * or is NULL if none is to go. Call reload_plan_free() either way.
 */
int reload_plan_make(struct reload_plan *plan, const struct options *options,
		     const struct port_names *ports, struct control *control, FILE *before,
		     struct text_error *error);

void reload_plan_free(struct reload_plan *plan);

#endif
