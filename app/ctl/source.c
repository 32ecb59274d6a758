/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the rule files whole before anything is sent. */
#include "ctl/source.h"

struct check {
	const json_t *ports;
	rule_keep_fn *keep;
	void *context;
	uint64_t port_mask;
	const struct room *limits;
};

static int
check_rule(const struct rule *rule, struct rule_place place, void *context,
	   struct text_error *error)
{
	struct check *check = context;
	uint16_t port;
	const char *field = rule_stray_port(rule, check->port_mask, &port);

	if (check->limits->rules[rule->table] == 0)
		return text_fail(error, "bad_value", NULL,
				 "the forwarder is of an earlier release, and has no table %s",
				 table_name(rule->table));
	if (field != NULL) {
		char ports[TEXT_MESSAGE_SIZE / 2] = "";

		json_dumpb(check->ports, ports, sizeof(ports) - 1, JSON_EMBED);
		return text_fail(error, "unknown_port", field,
				 "there is no port %u; the ports are %s", port, ports);
	}
	return check->keep(rule, place, check->context, error);
}

int
source_read(struct invocation *call, struct source *source, rule_keep_fn *keep, void *context)
{
	json_t *info;
	int ret = client_call(&call->client, "info", NULL, &info);

	if (ret < 0)
		return ret;

	const json_t *limits = json_object_get(info, "limits");

	source->capacity = 0;
	for (int table = 0; table < TABLE_COUNT; table++) {
		source->capacity +=
			member_integer(json_object_get(info, "capacity"), table_name(table));
		source->limits.rules[table] = member_integer(
			json_object_get(info, "max_capacity") ?: json_object_get(info, "capacity"),
			table_name(table));
	}
	/* An older forwarder does not tell these two. */
	source->limits.records = (size_t)member_integer(limits, "counted_rules") ?: SIZE_MAX;
	source->limits.actions = (size_t)member_integer(limits, "rewrites") ?: SIZE_MAX;

	struct port_names names;

	port_names_from_info(info, &names);
	ret = rule_files_check(call, &names, &source->progress, check_rule,
			       &(struct check){json_object_get(info, "ports"), keep, context,
					       names.mask, &source->limits});
	json_decref(info);
	return ret;
}
