/* SPDX-License-Identifier: BSD-3-Clause */
/* The steps that several commands share. */
#include "ctl/command.h"

#include "rule/rule_parse.h"
#include "text/value.h"

int
print_result(struct invocation *call, const json_t *result, result_printer *print)
{
	json_t *shown = call->json ? json_incref((json_t *)result) : json_printable(result);

	if (shown == NULL)
		return text_out_of_memory(&call->error);
	(call->json ? print_json : print)(shown);
	json_decref(shown);
	return 0;
}

int
call_and_print(struct invocation *call, const char *method, json_t *params, result_printer *print)
{
	json_t *result;
	int ret = client_call(&call->client, method, params, &result)
			  ?: print_result(call, result, print);

	json_decref(result);
	return ret;
}

json_t *
port_param(const char *text)
{
	struct text_error ignored;
	uint64_t number;

	if (text != NULL && text_to_number(span_of(text), 0, UINT16_MAX, &number, &ignored) == 0)
		return json_integer(number);
	return json_string(text);
}

/* Asks the forwarder for its ports' names only if the rule gives a port by name. */
static int
parse_words(struct invocation *call, enum rule_part part, struct rule *rule)
{
	struct port_names names = {0};
	json_t *info;

	if (rule_from_words(call->words, call->word_count, part, &names, rule, &call->error) == 0)
		return 0;
	if (strcmp(call->error.reason, "unknown_port") != 0)
		return EXIT_USAGE;
	names.incomplete = true;
	/* A group needs no reverse_port, and only the forwarder knows whether a name is a group's.
	 */
	if (rule_from_words(call->words, call->word_count, part, &names, rule, &call->error) < 0 &&
	    strcmp(call->error.field, "reverse_port") != 0)
		return EXIT_USAGE;

	int ret = client_call(&call->client, "info", NULL, &info);

	port_names_from_info(info, &names);
	json_decref(info);
	if (ret != 0)
		return ret;
	return rule_from_words(call->words, call->word_count, part, &names, rule, &call->error);
}

int
rule_from_arguments(struct invocation *call, enum rule_part part, json_t **rule)
{
	char text[RULE_TEXT_SIZE];
	struct rule parsed;
	int ret = parse_words(call, part, &parsed);

	if (ret != 0)
		return ret;
	if (part == RULE_WHOLE && rule_lint(&parsed, &call->error))
		print_finding(RULE_WARNING, &call->error);
	rule_format(text, part == RULE_WHOLE ? RULE_AS_JSON : RULE_MATCH_AS_JSON, &parsed, NULL);
	*rule = json_loads(text, 0, NULL);
	return *rule != NULL ? 0 : text_out_of_memory(&call->error);
}

const char *
rule_words(char text[RULE_TEXT_SIZE], const json_t *rule)
{
	struct rule_status status;
	struct text_error error;
	struct rule parsed;

	if (rule_from_json(rule, RULE_WHOLE, &listed_ports, &parsed, &status, &error) < 0)
		return "(a rule that this emomactl cannot read; try --json)";
	rule_format(text, RULE_AS_WORDS, &parsed, &status);
	return text;
}

static void
print_action(const json_t *miss)
{
	fputs(member_string(miss, "action"), stdout);
	if (json_is_integer(json_object_get(miss, "port")))
		printf(" to port %lld", member_integer(miss, "port"));
	else if (json_is_string(json_object_get(miss, "port")))
		printf(" to group %s", member_string(miss, "port"));
}

void
print_miss(const json_t *result)
{
	const char *port;
	json_t *miss;

	print_action(json_object_get(result, "miss"));
	json_object_foreach(json_object_get(result, "port_miss"), port, miss) {
		printf("; from port %s, ", port);
		print_action(miss);
	}
}
