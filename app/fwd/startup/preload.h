/* SPDX-License-Identifier: BSD-3-Clause */
/* --rules: puts rule files in the store before the first packet. */
#ifndef FWD_STARTUP_PRELOAD_H
#define FWD_STARTUP_PRELOAD_H

#include "fwd/startup/match_list.h"
#include "fwd/state/state.h"
#include "rule/rule_file.h"

rule_report_fn log_rule_finding;

/*
 * With a `state` (it may be NULL) the files are loaded over the stored rules and stored with them,
 * but only if they differ from the files it last took in. So a plain restart undoes no change.
 * Each rule is also added to the list `matches`, which may be NULL.
 */
int preload(const struct string_list *files, const struct port_names *ports, struct store *store,
	    struct state *state, FILE *matches, struct text_error *error);

#endif
