/* SPDX-License-Identifier: BSD-3-Clause */
/* Shows the first few of each kind, and counts the rest. */
#include "rule/findings.h"

#include <inttypes.h>

#include "containers/scratch_file.h"
#include "rule/doubt.h"

#define WARN(findings, ...)                                               \
	do {                                                              \
		struct text_error warning_;                               \
		text_error_set(&warning_, "doubtful", NULL, __VA_ARGS__); \
		(findings)->report(RULE_WARNING, &warning_);              \
	} while (0)

void
findings_start(struct findings *findings, rule_report_fn *report, char *const paths[])
{
	*findings = (struct findings){report, paths, .unknown = ","};
	if (report != NULL)
		findings->conflicts = conflicts_new();
}

static const char *
file_of(const struct findings *findings, struct rule_place place)
{
	return rule_file_name(findings->paths[place.file]);
}

bool
findings_add_error(struct findings *findings, int code, const struct text_error *error,
		   struct rule_place place)
{
	if (findings->enough)
		return false;
	if (findings->errors++ != 0)
		findings->report(RULE_ERROR, &findings->last_error);
	findings->last_code = code;
	findings->last_error = *error;
	findings->enough = findings->report == NULL || findings->errors > RULE_FINDINGS_SHOWN;
	if (findings->errors > RULE_FINDINGS_SHOWN)
		text_error_set(&findings->last_error, error->reason, NULL,
			       "there are more errors than these %d", RULE_FINDINGS_SHOWN);
	else
		text_error_locate(&findings->last_error, file_of(findings, place), place.line);
	return !findings->enough;
}

void
findings_add_rule(struct findings *findings, const struct rule *rule, struct rule_place place)
{
	struct text_error warning;

	if (findings->report == NULL)
		return;
	if (findings->conflicts != NULL)
		conflicts_add(findings->conflicts, rule, place);
	if (rule_is_doubtful(rule, &warning) && findings->doubts++ < RULE_FINDINGS_SHOWN) {
		text_error_locate(&warning, file_of(findings, place), place.line);
		findings->report(RULE_WARNING, &warning);
	}
}

void
findings_add_unknown(struct findings *findings, struct span name)
{
	char item[TEXT_EXCERPT_SIZE + sizeof(", ,")];
	char *list = findings->unknown;

	stpcpy(stpcpy(stpcpy(item, ", "), SPAN_SHOWN(name)), ",");
	if (strstr(list, item) != NULL)
		return;

	size_t length = strlen(list);

	if (length + strlen(item) + sizeof(" ...,") <= sizeof(findings->unknown))
		stpcpy(list + length - 1, item);
	else if (strstr(list, ", ...,") == NULL)
		stpcpy(list + length, " ...,");
}

void
findings_add_title(struct findings *findings, struct span title, struct rule_place place)
{
	struct text_error warning;

	text_error_set(&warning, "doubtful", NULL, "passed over as a title: %s", SPAN_SHOWN(title));
	text_error_locate(&warning, file_of(findings, place), place.line);
	if (findings->report != NULL)
		findings->report(RULE_WARNING, &warning);
}

static void
warn_of_conflict(const struct findings *findings, struct conflict conflict)
{
	struct text_error warning;
	bool same_file = conflict.loser.file == conflict.winner.file;

	text_error_set(&warning, "doubtful", NULL,
		       "this rule replaces a different one with the same match, %s%s%" PRIu64,
		       same_file ? "on line" : file_of(findings, conflict.loser),
		       same_file ? " " : ":", (uint64_t)conflict.loser.line);
	text_error_locate(&warning, file_of(findings, conflict.winner), conflict.winner.line);
	findings->report(RULE_WARNING, &warning);
}

static void
warn_of_conflicts(struct findings *findings)
{
	struct conflict_report report = {0};
	int ret = findings->conflicts != NULL ? conflicts_finish(findings->conflicts, &report)
					      : -ENOMEM;

	for (size_t i = 0; i < report.count && i < RULE_FINDINGS_SHOWN; i++)
		warn_of_conflict(findings, report.first[i]);
	if (report.count > RULE_FINDINGS_SHOWN)
		WARN(findings, "%" PRIu64 " more rules are replaced by later ones",
		     report.count - RULE_FINDINGS_SHOWN);
	if (ret != 0 && findings->errors == 0)
		WARN(findings,
		     "cannot look for rules with the same match, which takes room in %s: %s",
		     scratch_folder(), strerror(-ret));
}

static void
warn_of_what_was_passed_over(struct findings *findings)
{
	char *list = findings->unknown;

	list[strlen(list) - 1] = '\0';
	if (list[0] != '\0')
		WARN(findings, "passed over these, which are not fields:%s", list + 1);
	if (findings->rows_without_match != 0)
		WARN(findings,
		     "rows that were passed over for want of an address or a protocol: %" PRIu64,
		     findings->rows_without_match);
	if (findings->dropped_ports != 0)
		WARN(findings,
		     "rules that match every type and code of their protocol, not only the logged one: %" PRIu64,
		     findings->dropped_ports);
}

int
findings_finish(struct findings *findings, struct text_error *error)
{
	if (findings->report != NULL) {
		if (findings->doubts > RULE_FINDINGS_SHOWN)
			WARN(findings, "%" PRIu64 " more rules may not match what was meant",
			     findings->doubts - RULE_FINDINGS_SHOWN);
		warn_of_conflicts(findings);
		warn_of_what_was_passed_over(findings);
	}
	if (findings->errors != 0)
		*error = findings->last_error;
	return findings->last_code;
}
