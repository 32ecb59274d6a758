/* SPDX-License-Identifier: BSD-3-Clause */
/* Counts each match once, with a scratch table of the matches that have been seen. */
#include "fwd/startup/reload_plan.h"

#include <stdlib.h>

#include "fwd/startup/preload.h"

#define FIRST_SEEN_KEYS 1024

struct planner {
	struct reload_plan *plan;
	const struct store *store;
	const struct port_names *ports;
	struct emoma *seen[TABLE_COUNT];
	size_t most[TABLE_COUNT]; /* that each table can hold, once it has grown */
};

static bool
was_seen(const struct planner *planner, const struct rule *match)
{
	return emoma_lookup(planner->seen[match->table], &match->key, NULL) == 0;
}

static int
note_seen(struct emoma **seen, const struct rule *match)
{
	struct emoma_stats stats;
	size_t keys = emoma_count(*seen) + 1;

	emoma_get_stats(*seen, &stats);
	if (emoma_cells_for(keys) > stats.cells && table_resize_now(seen, 2 * stats.cells) != 0)
		return -ENOMEM;
	return emoma_insert(*seen, &match->key, 0);
}

static int
refuse(const struct planner *planner, enum refusal refusal, const struct rule *rule,
       struct text_error *error)
{
	refusal_explain(refusal, rule, planner->most[rule->table], planner->store->port_mask,
			error);
	return -EINVAL;
}

static int
take_rule(const struct rule *rule, void *context, struct text_error *error)
{
	struct planner *planner = context;
	const struct store *store = planner->store;

	if (!port_mask_allows(store->port_mask, rule))
		return refuse(planner, REFUSAL_UNKNOWN_PORT, rule, error);
	if (!was_seen(planner, rule)) {
		if (emoma_count(planner->seen[rule->table]) == planner->most[rule->table])
			return refuse(planner, REFUSAL_TABLE_FULL, rule, error);
		if (note_seen(&planner->seen[rule->table], rule) != 0)
			return text_out_of_memory(error);
		planner->plan->rules_after[rule->table] += !store_has_rule_now(store, rule);
	}
	buffer_add(&planner->plan->rules, rule, sizeof(*rule));
	return planner->plan->rules.failed ? text_out_of_memory(error) : 0;
}

/* The files may have named a match twice. */
static int
find_gone(struct planner *planner, FILE *before, struct text_error *error)
{
	struct buffer *gone = &planner->plan->gone;
	struct rule match;
	size_t count;

	while (match_list_next(before, &match)) {
		if (!was_seen(planner, &match) && store_has_rule_now(planner->store, &match))
			buffer_add(gone, &match, sizeof(match));
	}
	if (gone->failed)
		return text_out_of_memory(error);

	struct rule *matches = rules_in(gone, &count);

	if (count != 0)
		qsort(matches, count, sizeof(*matches), rule_compare_match);
	for (size_t i = 0; i < count; i++)
		planner->plan->rules_after[matches[i].table] -=
			i == 0 || rule_compare_match(&matches[i - 1], &matches[i]) != 0;
	return 0;
}

static int
make(struct planner *planner, const struct string_list *files, FILE *before,
     struct text_error *error)
{
	struct rule_file_params params = {.visit = take_rule,
					  .context = planner,
					  .ports = planner->ports,
					  .report = log_rule_finding};
	struct rule_file_progress progress;

	if (rule_files_read(files->items, files->count, &params, &progress, error) != 0)
		return -EINVAL;
	if (progress.blank != NULL)
		return text_fail(
			error, "empty_file", NULL,
			"%s is empty, as a failed export leaves it; to mean no rules, put a comment in it",
			progress.blank);
	if (before != NULL && find_gone(planner, before, error) != 0)
		return -ENOMEM;
	for (int table = 0; table < TABLE_COUNT; table++) {
		if (planner->plan->rules_after[table] > planner->most[table])
			return refuse(planner, REFUSAL_TABLE_FULL, &(struct rule){.table = table},
				      error);
	}
	return 0;
}

int
reload_plan_make(struct reload_plan *plan, const struct string_list *files,
		 const struct port_names *ports, const struct store *store,
		 const struct table_stats tables[TABLE_COUNT], FILE *before,
		 struct text_error *error)
{
	struct planner planner = {.plan = plan, .store = store, .ports = ports};
	struct placement ordinary_memory = {.node = -1};
	int status = 0;

	*plan = (struct reload_plan){0};
	for (int table = 0; table < TABLE_COUNT; table++) {
		plan->rules_after[table] = tables[table].rules;
		planner.most[table] = tables[table].max_capacity;
		planner.seen[table] = emoma_create(&(struct emoma_params){
			.key_size = table_key_size(table),
			.value_size = 1,
			.cells = emoma_cells_for(tables[table].rules + FIRST_SEEN_KEYS),
			.allocator = {heap_alloc, heap_free, &ordinary_memory},
		});
		if (planner.seen[table] == NULL)
			status = text_out_of_memory(error);
	}
	if (status == 0)
		status = make(&planner, files, before, error);
	for (int table = 0; table < TABLE_COUNT; table++)
		emoma_free(planner.seen[table]);
	return status;
}

void
reload_plan_clear(struct reload_plan *plan)
{
	buffer_clear(&plan->rules);
	buffer_clear(&plan->gone);
}
