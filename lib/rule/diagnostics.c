/* SPDX-License-Identifier: BSD-3-Clause */
/* Shows the first few of each kind, and counts the rest. */
#include "rule/diagnostics.h"

#include <inttypes.h>

#include "containers/scratch_file.h"

#define WARN(diagnostics, ...)                                            \
	do {                                                              \
		struct text_error warning_;                               \
		text_error_set(&warning_, "doubtful", NULL, __VA_ARGS__); \
		(diagnostics)->report(RULE_WARNING, &warning_);           \
	} while (0)

void
diagnostics_start(struct diagnostics *diagnostics, rule_report_fn *report, char *const paths[])
{
	*diagnostics = (struct diagnostics){report, paths, .unknown = ","};
	if (report != NULL)
		diagnostics->conflicts = conflicts_new();
}

static const char *
file_of(const struct diagnostics *diagnostics, struct rule_place place)
{
	return rule_file_name(diagnostics->paths[place.file]);
}

bool
diagnostics_add_error(struct diagnostics *diagnostics, int code, const struct text_error *error,
		      struct rule_place place)
{
	if (diagnostics->enough)
		return false;
	if (diagnostics->errors++ != 0)
		diagnostics->report(RULE_ERROR, &diagnostics->last_error);
	diagnostics->last_code = code;
	diagnostics->last_error = *error;
	diagnostics->enough =
		diagnostics->report == NULL || diagnostics->errors > RULE_DIAGNOSTICS_SHOWN;
	if (diagnostics->errors > RULE_DIAGNOSTICS_SHOWN)
		text_error_set(&diagnostics->last_error, error->reason, NULL,
			       "there are more errors than these %d", RULE_DIAGNOSTICS_SHOWN);
	else
		text_error_locate(&diagnostics->last_error, file_of(diagnostics, place),
				  place.line);
	return !diagnostics->enough;
}

void
diagnostics_add_doubt(struct diagnostics *diagnostics, struct text_error *warning,
		      struct rule_place place)
{
	if (diagnostics->report != NULL && diagnostics->lint_warnings++ < RULE_DIAGNOSTICS_SHOWN) {
		text_error_locate(warning, file_of(diagnostics, place), place.line);
		diagnostics->report(RULE_WARNING, warning);
	}
}

void
diagnostics_add_rule(struct diagnostics *diagnostics, const struct rule *rule,
		     struct rule_place place)
{
	struct text_error warning;

	if (diagnostics->report == NULL)
		return;
	if (diagnostics->conflicts != NULL && !diagnostics->all_alike)
		conflicts_add(diagnostics->conflicts, rule, place);
	if (rule_lint(rule, &warning))
		diagnostics_add_doubt(diagnostics, &warning, place);
}

void
diagnostics_add_unknown(struct diagnostics *diagnostics, struct span name)
{
	char item[TEXT_EXCERPT_SIZE + sizeof(", ,")];
	char *list = diagnostics->unknown;

	stpcpy(stpcpy(stpcpy(item, ", "), SPAN_SHOWN(name)), ",");
	if (strstr(list, item) != NULL)
		return;

	size_t length = strlen(list);

	if (length + strlen(item) + sizeof(" ...,") <= sizeof(diagnostics->unknown))
		stpcpy(list + length - 1, item);
	else if (strstr(list, ", ...,") == NULL)
		stpcpy(list + length, " ...,");
}

void
diagnostics_add_title(struct diagnostics *diagnostics, struct span title, struct rule_place place)
{
	struct text_error warning;

	text_error_set(&warning, "doubtful", NULL, "passed over as a title: %s", SPAN_SHOWN(title));
	text_error_locate(&warning, file_of(diagnostics, place), place.line);
	if (diagnostics->report != NULL)
		diagnostics->report(RULE_WARNING, &warning);
}

static void
warn_of_setting(const char *file, struct diagnostics *diagnostics, const struct draft *defaults,
		enum field_id id)
{
	enum field_type type = rule_fields[id].type;
	char value[1 + FIELD_TEXT_SIZE] = "";

	/* A port's number may not be what the user wrote. */
	if (type != TYPE_PORT && type != TYPE_PORTS)
		*field_to_text(stpcpy(value, "="), id, &defaults->values[id], false) = '\0';
	WARN(diagnostics, "%s: --set %s%s reached no rule, as each has its own %s", file,
	     rule_fields[id].name, value,
	     id == FIELD_ACTION || id == FIELD_PORT || id == FIELD_REVERSE_PORT
		     ? "action or port; remove that column to override it"
		     : rule_fields[id].name);
}

void
diagnostics_end_file(struct diagnostics *diagnostics, const struct rule_file_params *params,
		     bool blank, struct rule_place place)
{
	uint32_t unmet = diagnostics->settings_offered & ~diagnostics->settings_met;

	diagnostics->settings_offered = diagnostics->settings_met = 0;
	if (diagnostics->report == NULL || diagnostics->errors != 0)
		return;
	if (blank && params->warn_if_blank)
		WARN(diagnostics, "%s is empty, and gives no rule", file_of(diagnostics, place));
	FOR_EACH_BIT(id, unmet)
		warn_of_setting(file_of(diagnostics, place), diagnostics, params->defaults, id);
}

static void
warn_of_conflict(const struct diagnostics *diagnostics, struct conflict conflict)
{
	struct text_error warning;
	bool same_file = conflict.loser.file == conflict.winner.file;

	text_error_set(&warning, "doubtful", NULL,
		       "this rule replaces a different one with the same match, %s%s%" PRIu64,
		       same_file ? "on line" : file_of(diagnostics, conflict.loser),
		       same_file ? " " : ":", (uint64_t)conflict.loser.line);
	text_error_locate(&warning, file_of(diagnostics, conflict.winner), conflict.winner.line);
	diagnostics->report(RULE_WARNING, &warning);
}

static void
warn_of_conflicts(struct diagnostics *diagnostics)
{
	struct conflict_report report = {0};
	int ret = diagnostics->conflicts != NULL ? conflicts_finish(diagnostics->conflicts, &report)
						 : -ENOMEM;

	for (size_t i = 0; i < report.count && i < RULE_DIAGNOSTICS_SHOWN; i++)
		warn_of_conflict(diagnostics, report.first[i]);
	if (report.count > RULE_DIAGNOSTICS_SHOWN)
		WARN(diagnostics, "%" PRIu64 " more rules are replaced by later ones",
		     report.count - RULE_DIAGNOSTICS_SHOWN);
	if (ret != 0 && diagnostics->errors == 0)
		WARN(diagnostics,
		     "cannot look for rules with the same match, which takes room in %s: %s",
		     scratch_folder(), strerror(-ret));
}

static void
warn_of_what_was_passed_over(struct diagnostics *diagnostics)
{
	char *list = diagnostics->unknown;

	list[strlen(list) - 1] = '\0';
	if (list[0] != '\0')
		WARN(diagnostics, "passed over these, which are not fields:%s", list + 1);
	if (diagnostics->rows_without_match != 0)
		WARN(diagnostics,
		     "rows that were passed over for want of an address or a protocol: %" PRIu64,
		     diagnostics->rows_without_match);
	if (diagnostics->verdicts != 0)
		WARN(diagnostics,
		     "rows whose action is the log's own, such as ACCEPT or REJECT, and was passed over: %" PRIu64,
		     diagnostics->verdicts);
	if (diagnostics->dropped_ports != 0)
		WARN(diagnostics,
		     "rules that match every type and code of their protocol, not only the logged one: %" PRIu64,
		     diagnostics->dropped_ports);
}

int
diagnostics_finish(struct diagnostics *diagnostics, struct text_error *error)
{
	if (diagnostics->report != NULL) {
		if (diagnostics->lint_warnings > RULE_DIAGNOSTICS_SHOWN)
			WARN(diagnostics, "%" PRIu64 " more rules may not match what was meant",
			     diagnostics->lint_warnings - RULE_DIAGNOSTICS_SHOWN);
		warn_of_conflicts(diagnostics);
		warn_of_what_was_passed_over(diagnostics);
	}
	if (diagnostics->errors != 0)
		*error = diagnostics->last_error;
	return diagnostics->last_code;
}
