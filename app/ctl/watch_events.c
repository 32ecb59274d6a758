/* SPDX-License-Identifier: BSD-3-Clause */
/* monitor: prints events as they come, until it is interrupted. */
#include <stdlib.h>

#include "ctl/command.h"
#include "rule/event_type.h"

static void
print_member(const char *name, const json_t *value)
{
	printf(" %s=", name);
	if (json_is_string(value) && json_string_length(value) != 0 &&
	    strchr(json_string_value(value), ' ') == NULL)
		fputs(json_string_value(value), stdout);
	else
		json_dumpf(value, stdout, JSON_ENCODE_ANY);
}

static void
print_event(const json_t *event)
{
	const char *name;
	json_t *value;

	fputs(member_string(event, "type"), stdout);
	json_object_foreach((json_t *)event, name, value) {
		if (strcmp(name, "type") != 0 && strcmp(name, "rule") != 0)
			print_member(name, value);
	}
	json_object_foreach(json_object_get(event, "rule"), name, value)
		print_member(name, value);
	putchar('\n');
}

static void
print_notification(struct invocation *call, const char *line)
{
	json_t *notification = json_loads(line, 0, NULL), *event;
	const json_t *params = json_object_get(notification, "params");
	long long lost = member_integer(params, "lost");
	size_t i;

	if (lost != 0)
		printf(call->json ? "{\"type\":\"lost\",\"count\":%lld}\n" : "lost count=%lld\n",
		       lost);
	json_array_foreach(json_object_get(params, "events"), i, event)
		print_result(call, event, print_event);
	json_decref(notification);
}

static int
subscribe_to(struct invocation *call, uint32_t wanted)
{
	json_t *names = json_array(), *result;

	for (int type = 0; type < EVENT_TYPE_COUNT; type++) {
		if (wanted & EVENT_BIT(type))
			json_array_append_new(names, json_string(event_type_name(type)));
	}

	int ret = client_call(&call->client, "subscribe", json_pack("{so}", "events", names),
			      &result);

	json_decref(result);
	return ret;
}

static int
subscribe(struct invocation *call)
{
	uint32_t wanted = 0;

	for (size_t i = 0; i < call->word_count; i++) {
		int type = event_type_find(span_of(call->words[i]));

		if (type < 0)
			return text_fail_with(EXIT_USAGE, &call->error, "bad_value", NULL,
					      "\"%s\" is not " EVENT_NAMES, call->words[i]);
		wanted |= EVENT_BIT(type);
	}

	int ret = subscribe_to(call, wanted ?: UINT32_MAX);

	/* An earlier release has no groups, and refuses their event. */
	if (ret == CLIENT_REFUSED && wanted == 0)
		ret = subscribe_to(call, ~EVENT_BIT(EVENT_MEMBER));
	return ret;
}

int
command_monitor(struct invocation *call)
{
	int ret = subscribe(call);
	char *line;

	/* From here on, silence only means that nothing has happened. */
	while (ret == 0 && fflush(stdout) == 0) {
		ret = client_read_line(&call->client, &line);
		if (ret == 0)
			print_notification(call, line);
		else if (ret == -ETIMEDOUT)
			ret = 0;
	}
	return ret;
}
