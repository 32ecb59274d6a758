/* SPDX-License-Identifier: BSD-3-Clause */
/* add, delete, get, flush and reset: the commands that are one request each. */
#include "ctl/command.h"

/* NULL params mean that memory ran out. Sent as none, they would stand for every rule. */
static int
call_with_params(struct invocation *call, const char *method, json_t *params, result_printer *print)
{
	return params != NULL ? call_and_print(call, method, params, print)
			      : text_out_of_memory(&call->error);
}

/* Sends the rule that the command's words give. */
static int
send_rule(struct invocation *call, const char *method, enum rule_part part, result_printer *print)
{
	json_t *rule;
	int ret = rule_from_arguments(call, part, &rule);

	return ret ?: call_with_params(call, method, json_pack("{s[o]}", "rules", rule), print);
}

static void
print_added(const json_t *result)
{
	puts(member_integer(result, "replaced") > 0 ? "replaced" : "added");
}

int
command_add(struct invocation *call)
{
	return send_rule(call, "rule.add", RULE_WHOLE, print_added);
}

static void
print_deleted(const json_t *result)
{
	puts(member_integer(result, "deleted") > 0 ? "deleted" : "no such rule");
}

int
command_delete(struct invocation *call)
{
	return send_rule(call, "rule.delete", RULE_MATCH_ONLY, print_deleted);
}

int
command_get(struct invocation *call)
{
	char text[RULE_TEXT_SIZE];
	json_t *match, *result;
	int ret = rule_from_arguments(call, RULE_MATCH_ONLY, &match);

	if (ret != 0)
		return ret;
	ret = client_call(&call->client, "rule.get",
			  json_pack("{sOsb}", "rule", match, "times", true), &result);
	if (call->client.lacks_times)
		ret = client_call(&call->client, "rule.get", json_pack("{sO}", "rule", match),
				  &result);
	json_decref(match);
	if (ret < 0)
		return ret;

	json_t *rule = json_object_get(result, "rule");

	if (call->json)
		print_json(result);
	else if (json_is_object(rule))
		puts(rule_words(text, rule));
	if (!json_is_object(rule))
		ret = text_fail(&call->error, "not_found", NULL, "no such rule");
	json_decref(result);
	return ret;
}

static void
print_flushed(const json_t *result)
{
	printf("%lld deleted\n", member_integer(result, "deleted"));
}

int
command_flush(struct invocation *call)
{
	json_t *params = json_pack("{ss*sb}", "table", call->table, "learned", call->learned);

	/* With a param missing, more would be deleted than was asked. */
	if (params == NULL ||
	    (call->port != NULL &&
	     json_object_set_new(params, "port", port_param(call->port)) != 0) ||
	    (call->vlan >= 0 &&
	     json_object_set_new(params, "vlan", json_integer(call->vlan)) != 0)) {
		json_decref(params);
		return text_out_of_memory(&call->error);
	}
	return call_and_print(call, "rule.flush", params, print_flushed);
}

static void
print_reset(const json_t *result)
{
	printf("%lld reset\n", member_integer(result, "reset"));
}

int
command_reset(struct invocation *call)
{
	if (call->word_count != 0)
		return send_rule(call, "rule.reset", RULE_MATCH_ONLY, print_reset);
	return call_with_params(call, "rule.reset", json_pack("{ss*}", "table", call->table),
				print_reset);
}
