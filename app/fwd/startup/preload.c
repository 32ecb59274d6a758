/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the rule files straight into the store. */
#include "fwd/startup/preload.h"

#include <inttypes.h>
#include <stdio.h>

#include "fwd/log/log.h"
#include "rule/rule_set.h"

struct loading {
	struct store *store;
	FILE *matches;
	struct rule_file_progress progress;
	struct rule_set deferred;
	size_t stored; /* rules that were there before the files */
};

static int
refuse(const struct loading *loading, enum refusal refusal, const struct rule *rule,
       struct text_error *error)
{
	struct room limits = store_limits(loading->store);

	refusal_explain(refusal, rule, &limits, loading->store->port_mask, error);

	size_t length = strlen(error->message);

	if (loading->stored != 0 && refusal != REFUSAL_UNKNOWN_PORT)
		snprintf(
			error->message + length, sizeof(error->message) - length,
			". The %zu rules in the state directory count too; emomactl replace deletes those that the files lack",
			loading->stored);
	return -EINVAL;
}

/* A later rule may give up a record or an action, so a rule that lacks one waits until the end. */
static int
put_rule(const struct rule *rule, void *context, struct text_error *error)
{
	struct loading *loading = context;
	struct store *store = loading->store;
	bool overrides_deferred = rule_set_find(&loading->deferred, rule) != NULL &&
				  port_mask_allows(store->port_mask, rule);
	enum refusal refusal = overrides_deferred ? REFUSAL_RECORDS_FULL
						  : store_put(store, rule, store->clock.wall_us);

	match_list_add(loading->matches, rule);
	if (refusal != REFUSAL_RECORDS_FULL && refusal != REFUSAL_ACTIONS_FULL)
		return refusal == REFUSAL_NONE ? 0 : refuse(loading, refusal, rule, error);
	store_remove(store, rule, CAUSE_NONE);
	if (rule_set_put(&loading->deferred, rule, loading->progress.place) != 0)
		return text_out_of_memory(error);
	return 0;
}

static int
put_deferred(struct loading *loading, const struct string_list *files, struct text_error *error)
{
	for (size_t i = 0; i < loading->deferred.count; i++) {
		const struct wanted_rule *late = &loading->deferred.rules[i];
		enum refusal refusal =
			store_put(loading->store, &late->rule, loading->store->clock.wall_us);

		if (refusal != REFUSAL_NONE) {
			refuse(loading, refusal, &late->rule, error);
			text_error_locate(error, rule_file_name(files->items[late->place.file]),
					  late->place.line);
			return -EINVAL;
		}
	}
	return 0;
}

void
log_rule_diagnostic(enum rule_severity severity, const struct text_error *diagnostic)
{
	if (severity == RULE_WARNING)
		LOG_ALWAYS(WARNING, "%s", diagnostic->message);
	else
		LOG_ALWAYS(ERR, "%s", diagnostic->message);
}

int
preload(const struct string_list *files, const struct port_names *ports, struct store *store,
	FILE *matches, struct text_error *error)
{
	struct loading loading = {
		.store = store, .matches = matches, .stored = store_rule_count(store)};
	struct rule_file_params params = {.visit = put_rule,
					  .context = &loading,
					  .ports = ports,
					  .report = log_rule_diagnostic};
	int result = rule_files_read(files->items, files->count, &params, &loading.progress, error)
			     ?: put_deferred(&loading, files, error);

	rule_set_free(&loading.deferred);
	if (result != 0)
		return -EINVAL;
	if (loading.progress.blank != NULL)
		LOG_ALWAYS(WARNING, RULE_FILE_IS_BLANK, loading.progress.blank);
	if (loading.progress.learned != 0)
		LOG_ALWAYS(NOTICE, "%s: passed over %" PRIu64 " learned entries",
			   files->count == 1 ? files->items[0] : "the rule files",
			   loading.progress.learned);
	return 0;
}
