/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads rule files with --set and --ignore-unknown, and shows the progress. */
#include "cli/rule_files.h"

#include <inttypes.h>

#include "cli/progress.h"
#include "containers/bit_mask.h"

struct reading {
	const struct invocation *call;
	const struct rule_file_progress *progress;
	rule_keep_fn *keep;
	void *context;
};

int
rule_files_settings(struct invocation *call, const struct port_names *ports, struct draft *fields)
{
	draft_start(fields, RULE_WHOLE, ports);
	for (size_t i = 0; i < call->setting_count; i++) {
		if (draft_set_word(fields, span_of(call->settings[i]), &call->error) < 0)
			return -EINVAL;
	}
	FOR_EACH_BIT(id, fields->given) {
		if (rule_fields[id].role == ROLE_STATUS)
			return text_fail(&call->error, "bad_value", rule_fields[id].name,
					 "only listings have this field");
	}
	return 0;
}

static int
visit_rule(const struct rule *rule, void *context, struct text_error *error)
{
	struct reading *reading = context;
	const struct rule_file_progress *progress = reading->progress;

	if ((reading->call->tables & TABLE_BIT(rule->table)) == 0)
		return text_fail(error, "conflicting_fields", NULL,
				 "this is a rule for table %s, which --table does not name",
				 table_name(rule->table));
	if ((progress->rules + 1) % PROGRESS_STRIDE == 0)
		progress_show("checking", progress->rules + 1, progress->bytes_read,
			      progress->bytes_total);
	return reading->keep(rule, progress->place, reading->context, error);
}

int
rule_files_check(struct invocation *call, const struct port_names *ports,
		 struct rule_file_progress *progress, rule_keep_fn *keep, void *context)
{
	struct draft defaults;
	struct rule_file_params params = {
		.visit = visit_rule,
		.context = &(struct reading){call, progress, keep, context},
		.ports = ports,
		.defaults = call->setting_count != 0 ? &defaults : NULL,
		.ignore_unknown = call->ignore_unknown,
		.warn_if_blank = true,
		.report = print_finding,
		.list_fields = call->list_fields,
		.except_paths = call->except_paths,
		.except_count = call->except_count,
	};
	int ret = rule_files_settings(call, ports, &defaults)
			  ?: rule_files_read(call->words, call->word_count, &params, progress,
					     &call->error);

	progress_erase();
	return ret;
}

/* A ban that some tool has added for a while is no part of a list, and ends by itself. */
bool
rule_files_govern(const struct invocation *call, const struct rule_file_progress *progress,
		  const struct rule *rule)
{
	bool is_ban = call->list_fields != 0 && (rule->idle_timeout | rule->hard_timeout) != 0 &&
		      (rule->idle_timeout != progress->idle_timeout ||
		       rule->hard_timeout != progress->hard_timeout);

	return call->tables & TABLE_BIT(rule->table) && !is_ban;
}

int
rule_files_allow_deleting(const struct rule_file_progress *progress, struct text_error *error)
{
	if (progress->rules == 0 && progress->learned != 0)
		return text_fail(
			error, "empty_file", NULL,
			"the files hold only learned entries, which are not rules; to delete every rule, give a file that holds []");
	if (progress->rules == 0 && progress->without_match != 0)
		return text_fail(
			error, "empty_file", NULL,
			"no row of the files has a flow; to delete every rule, give a file that holds []");
	if (progress->blank == NULL)
		return 0;
	return text_fail(error, "empty_file", NULL,
			 "%s is empty; to delete every rule, give a file that holds []",
			 progress->blank);
}

void
rule_files_end_summary(const struct rule_file_progress *progress)
{
	if (progress->learned > 0)
		printf(", %" PRIu64 " learned passed over", progress->learned);
	putchar('\n');
}
