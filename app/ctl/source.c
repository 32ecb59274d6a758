/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads a whole rule file before anything is sent. */
#include "ctl/source.h"

#include <inttypes.h>
#include <string.h>

#include "ctl/progress.h"

struct check {
	struct source *source;
	const json_t *ports;
	source_keep_fn *keep;
	void *context;
};

static bool
has_port(const json_t *ports, unsigned port)
{
	for (size_t i = 0; i < json_array_size(ports); i++)
		if (json_integer_value(json_array_get(ports, i)) == port)
			return true;
	return false;
}

static int
check_rule(const struct rule *rule, void *context, struct text_error *error)
{
	struct check *check = context;
	const struct rule_file_progress *progress = &check->source->progress;

	if (rule->action == RULE_OUTPUT && !has_port(check->ports, rule->port)) {
		char ports[TEXT_MESSAGE_SIZE / 2] = "";

		json_dumpb(check->ports, ports, sizeof(ports) - 1, JSON_EMBED);
		return text_fail(error, "unknown_port", "port",
				 "there is no port %u; the ports are %s", rule->port, ports);
	}
	if ((progress->rules + 1) % PROGRESS_STRIDE == 0)
		progress_show("checking", progress->rules + 1, progress->bytes_read,
			      progress->bytes_total);
	return check->keep(rule, progress->line, check->context, error);
}

int
source_read(struct invocation *call, struct source *source, source_keep_fn *keep, void *context)
{
	const char *path = call->words[0];
	json_t *info;
	int ret = client_call(&call->client, "info", NULL, &info);

	if (ret < 0)
		return ret;
	source->name = rule_file_name(path);
	for (int table = 0; table < TABLE_COUNT; table++)
		source->capacity[table] =
			member_integer(json_object_get(info, "capacity"), table_name(table));

	struct check check = {source, json_object_get(info, "ports"), keep, context};
	struct port_names names;
	struct rule_file_params params = {.visit = check_rule, .context = &check, .ports = &names};

	port_names_from_info(info, &names);
	ret = rule_file_read(path, &params, &source->progress, &call->error);
	progress_erase();
	json_decref(info);
	return ret;
}

void
source_end_summary(const struct source *source)
{
	if (source->progress.learned > 0)
		printf(", %" PRIu64 " learned passed over", source->progress.learned);
	putchar('\n');
}
