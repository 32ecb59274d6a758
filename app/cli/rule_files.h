/* SPDX-License-Identifier: BSD-3-Clause */
/* The rule files that a command names, read as its flags say. */
#ifndef CLI_RULE_FILES_H
#define CLI_RULE_FILES_H

#include "cli/invocation.h"

typedef int rule_keep_fn(const struct rule *rule, struct rule_place place, void *context,
			 struct text_error *error);

/* The fields that --set gives. */
int rule_files_settings(struct invocation *call, const struct port_names *ports,
			struct draft *fields);

/* Hands each rule to `keep`, and shows the progress and what is wrong. */
int rule_files_check(struct invocation *call, const struct port_names *ports,
		     struct rule_file_progress *progress, rule_keep_fn *keep, void *context);

/* Whether a replace deletes this rule if the files do not have it. */
bool rule_files_govern(const struct invocation *call, const struct rule_file_progress *progress,
		       const struct rule *rule);

/*
 * Fails if a file was blank, or the files list only learned entries. A failed script or the wrong
 * listing leaves such files, and that must not delete every rule.
 */
int rule_files_allow_deleting(const struct rule_file_progress *progress, struct text_error *error);

/* Ends a summary line, with a word on learned entries if the files had any. */
void rule_files_end_summary(const struct rule_file_progress *progress);

#endif
