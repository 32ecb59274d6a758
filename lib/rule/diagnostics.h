/* SPDX-License-Identifier: BSD-3-Clause */
/* The errors and warnings of one reading of some rule files. Private to this folder. */
#ifndef RULE_DIAGNOSTICS_H
#define RULE_DIAGNOSTICS_H

#include "rule/conflicts.h"
#include "text/span.h"

struct diagnostics {
	rule_report_fn *report;
	char *const *paths;

	unsigned errors;
	struct text_error last_error; /* held back, so that the reading can return it */
	int last_code;
	bool enough; /* no more are wanted */

	struct conflicts *conflicts;
	bool all_alike; /* the rules differ only in their matches, so none can conflict */
	uint64_t lint_warnings;
	uint64_t rows_without_match;
	uint64_t dropped_ports; /* rows that had ICMP's type or code there */
	uint64_t verdicts; /* rows whose action was the logging tool's own */
	/* FIELD_BIT()s of the defaults: if the present file had a row, and if one has that value.
	 */
	uint32_t settings_offered, settings_met;
	char unknown[TEXT_MESSAGE_SIZE - TEXT_EXCERPT_SIZE]; /* names, each between ", " and "," */
};

void diagnostics_start(struct diagnostics *diagnostics, rule_report_fn *report,
		       char *const paths[]);

/* Takes an error that has no place yet. Returns whether more are wanted. */
bool diagnostics_add_error(struct diagnostics *diagnostics, int code,
			   const struct text_error *error, struct rule_place place);

/* A warning, with no place yet, that a rule may not match what was meant. */
void diagnostics_add_doubt(struct diagnostics *diagnostics, struct text_error *warning,
			   struct rule_place place);

void diagnostics_add_rule(struct diagnostics *diagnostics, const struct rule *rule,
			  struct rule_place place);
void diagnostics_add_title(struct diagnostics *diagnostics, struct span title,
			   struct rule_place place);
void diagnostics_add_unknown(struct diagnostics *diagnostics, struct span name);

/* Warns of what concerns a whole file, once it is read. */
void diagnostics_end_file(struct diagnostics *diagnostics, const struct rule_file_params *params,
			  bool blank, struct rule_place place);

/* Reports what is left. Returns 0, or the last error. */
int diagnostics_finish(struct diagnostics *diagnostics, struct text_error *error);

#endif
