/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the rule files straight into the store. */
#include "fwd/startup/preload.h"

#include <inttypes.h>
#include <stdio.h>

#include "fwd/log/log.h"

struct loading {
	struct store *store;
	FILE *matches;
};

static int
put_rule(const struct rule *rule, void *context, struct text_error *error)
{
	const struct loading *loading = context;
	struct store *store = loading->store;
	enum refusal refusal = store_put(store, rule, store->clock.wall_us);

	match_list_add(loading->matches, rule);
	if (refusal == REFUSAL_NONE)
		return 0;
	refusal_explain(refusal, rule, store->capacity[rule->table], store->port_mask, error);
	return -EINVAL;
}

void
log_rule_finding(enum rule_severity severity, const struct text_error *diagnostic)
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
	struct rule_file_params params = {.visit = put_rule,
					  .context = &(struct loading){store, matches},
					  .ports = ports,
					  .report = log_rule_finding};
	struct rule_file_progress progress;

	if (rule_files_read(files->items, files->count, &params, &progress, error) != 0)
		return -EINVAL;
	if (progress.learned != 0)
		LOG_ALWAYS(NOTICE, "%s: passed over %" PRIu64 " learned entries",
			   files->count == 1 ? files->items[0] : "the rule files",
			   progress.learned);
	return 0;
}
