/* SPDX-License-Identifier: BSD-3-Clause */
/* --rules: puts rule files in the store before the first packet. */
#ifndef FWD_STARTUP_PRELOAD_H
#define FWD_STARTUP_PRELOAD_H

#include "fwd/startup/match_list.h"
#include "fwd/store/store.h"
#include "rule/rule_file.h"

rule_report_fn log_rule_diagnostic;

/*
 * Each rule is also added to the list `matches`, which may be NULL.
 */
int preload(const struct string_list *files, const struct port_names *ports, struct store *store,
	    FILE *matches, struct text_error *error);

/* A start only warns of this, and a reload refuses. */
#define RULE_FILE_IS_BLANK \
	"%s is empty, as a failed export leaves it; to mean no rules, put a comment in it"

#endif
