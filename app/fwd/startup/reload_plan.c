/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the files, and compares them with a listing of the rules that are in force. */
#include "fwd/startup/reload_plan.h"

#include <stdlib.h>

#include <rte_common.h>

#include "fwd/startup/preload.h"

#define PAGE_RULES 32768

static int
take_rule(const struct rule *rule, void *context, struct text_error *error)
{
	struct reload_plan *plan = context;

	if (port_mask_allows(plan->port_mask, rule))
		return plan_want(&plan->rules, rule, plan->progress.place, error);
	refusal_explain(REFUSAL_UNKNOWN_PORT, rule, NULL, plan->port_mask, error);
	return -EINVAL;
}

static int
read_files(struct reload_plan *plan, const struct string_list *files,
	   const struct port_names *ports, struct text_error *error)
{

	struct rule_file_params params = {take_rule, plan, ports, .report = log_rule_diagnostic};

	if (rule_files_read(files->items, files->count, &params, &plan->progress, error) != 0)
		return -EINVAL;
	if (plan->progress.blank != NULL)
		return text_fail(error, "empty_file", NULL, RULE_FILE_IS_BLANK,
				 plan->progress.blank);
	return 0;
}

static int
find_gone(struct reload_plan *plan, FILE *before)
{
	struct rule match;
	int status = 0;

	while (status == 0 && before != NULL && match_list_next(before, &match)) {
		if (rule_set_find(&plan->rules.wanted, &match) == NULL)
			status = rule_set_put(&plan->gone, &match, (struct rule_place){0});
	}
	return status;
}

static int
compare(struct reload_plan *plan, struct control *control)
{
	struct rule_entry *entries = calloc(PAGE_RULES, sizeof(*entries));
	struct table_cursor cursor = {.tables = ALL_TABLES};
	bool failed = entries == NULL;

	while (!failed && cursor.tables != 0) {
		struct request page = {OP_LIST, .list = {cursor, PAGE_RULES, .entries = entries}};

		control_call(control, &page);
		for (const struct rule_entry *entry = entries; entry < entries + page.list.count;
		     entry++) {
			if (!entry->status.learned)
				plan_compare(&plan->rules, &entry->rule,
					     rule_set_find(&plan->gone, &entry->rule) == NULL);
		}
		failed = page.refusal != REFUSAL_NONE;
		cursor = page.list.cursor;
	}
	free(entries);
	return failed ? -ENOMEM : 0;
}

static struct room
read_limits(const struct options *options, struct control *control)
{
	struct control_stats stats;

	control_call(control, &(struct request){.op = OP_STATS, .stats = &stats});
	FOR_EACH_BIT(table, ALL_TABLES)
		stats.limits.rules[table] =
			RTE_MAX(stats.limits.rules[table], ceiling_for_files(options, table));
	return stats.limits;
}

int
reload_plan_make(struct reload_plan *plan, const struct options *options,
		 const struct port_names *ports, struct control *control, FILE *before,
		 struct text_error *error)
{
	const struct string_list *files = &options->rule_files;

	*plan = (struct reload_plan){
		.rules = {read_limits(options, control), .request_rules = CHANGE_MAX_RULES},
		.port_mask = ports->mask,
		.request = malloc(CHANGE_MAX_RULES * sizeof(*plan->request))};
	if (read_files(plan, files, ports, error) != 0)
		return -EINVAL;
	if (plan->request == NULL || find_gone(plan, before) != 0 || compare(plan, control) != 0)
		return text_out_of_memory(error);
	plan->rules.limits =
		read_limits(options, control); /* a table may have been resized since */
	return plan_settle(&plan->rules, files->items, error);
}

void
reload_plan_free(struct reload_plan *plan)
{
	plan_free(&plan->rules);
	rule_set_free(&plan->gone);
	free(plan->request);
}
