/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads a request's params into the binary message that the control lcore takes. */
#include "fwd/rpc/methods.h"

#include <resolv.h>
#include <stdlib.h>

#include "fwd/drivers/device.h"
#include "rule/field.h"
#include "rule/rule_parse.h"

#define CURSOR_MAX_DIGITS 16

/* Each returns 0, or a negative errno with call->error filled in. */
typedef int param_read_fn(struct call *call, const json_t *value);

static int
read_rules(struct call *call, const json_t *value)
{
	struct request *request = &call->request;
	enum rule_part part = request->op == OP_ADD ? RULE_WHOLE : RULE_MATCH_ONLY;
	size_t count = json_array_size(value);

	if (!json_is_array(value))
		return text_fail(&call->error, "bad_type", "rules", "must be an array of rules");
	if (count > LIMIT_REQUEST_RULES)
		return text_fail(&call->error, "too_many_rules", "rules",
				 "%zu is more than the %d that one request may hold; send several",
				 count, LIMIT_REQUEST_RULES);
	request->rules = call_alloc(call, count, sizeof(*request->rules));
	if (request->rules == NULL)
		return -ENOMEM;
	for (; request->count < count; request->count++) {
		if (rule_from_json(json_array_get(value, request->count), part, call->ports,
				   &request->rules[request->count], NULL, &call->error) != 0) {
			call->index = request->count;
			return -EINVAL;
		}
	}
	return call_split_rules(call);
}

static int
read_rule(struct call *call, const json_t *value)
{
	call->request.count = 1;
	call->request.rules = call_alloc(call, 1, sizeof(struct rule));
	if (call->request.rules == NULL)
		return -ENOMEM;
	return rule_from_json(value, RULE_MATCH_ONLY, NULL, call->request.rules, NULL,
			      &call->error);
}

static int
read_table(struct call *call, const json_t *value)
{
	int table = json_is_string(value)
			    ? table_from_text(span_of(json_string_value(value)), &call->error)
			    : -EINVAL;

	if (table < 0)
		return text_fail(&call->error, json_is_string(value) ? "bad_value" : "bad_type",
				 "table", "must be \"flow4\", \"flow6\" or \"l2\"");
	call->request.walk.tables = 1U << table;
	return 0;
}

/* A cursor is a table's name, a colon, and the table's own cursor in hex. */
static int
read_cursor(struct call *call, const json_t *value)
{
	struct walk *walk = &call->request.walk;
	const char *text = json_is_string(value) ? json_string_value(value) : "";

	for (; walk->tables != 0; walk->tables &= walk->tables - 1) {
		const char *name = table_name(__builtin_ctz(walk->tables));
		size_t length = strlen(name);

		if (strncmp(text, name, length) != 0 || text[length] != ':')
			continue;

		const char *number = text + length + 1;
		size_t digits = strspn(number, "0123456789abcdef");

		walk->cursor = strtoull(number, NULL, 16);
		if (digits != 0 && digits <= CURSOR_MAX_DIGITS && number[digits] == '\0')
			return 0;
	}
	return text_fail(&call->error, json_is_string(value) ? "bad_value" : "bad_type", "cursor",
			 "must be the cursor of an earlier page of the same table");
}

static int
read_limit(struct call *call, const json_t *value)
{
	json_int_t limit = json_integer_value(value);

	if (limit < 1)
		return text_fail(&call->error, json_is_integer(value) ? "out_of_range" : "bad_type",
				 "limit", "must be a whole number, 1 or more");
	call->request.count = limit < LIMIT_LIST_RULES ? limit : LIMIT_LIST_RULES;
	return 0;
}

static int
read_learned(struct call *call, const json_t *value)
{
	if (!json_is_boolean(value))
		return text_fail(&call->error, "bad_type", "learned", "must be true or false");
	call->request.learned_only = json_is_true(value);
	if (call->request.learned_only)
		call->request.walk.tables &= 1U << TABLE_L2;
	return 0;
}

static int
read_events(struct call *call, const json_t *value)
{
	const json_t *name;
	size_t i;

	if (!json_is_array(value))
		return text_fail(&call->error, "bad_type", "events",
				 "must be an array of " EVENT_NAMES);
	json_array_foreach(value, i, name) {
		int type = event_type_find(span_of(json_string_value(name) ?: ""));

		if (type < 0)
			return text_fail(&call->error, "bad_value", "events",
					 "item %zu is not " EVENT_NAMES, i);
		call->wanted_events |= EVENT_BIT(type);
	}
	return 0;
}

static int
read_frames(struct call *call, const json_t *value)
{
	if (!json_is_boolean(value))
		return text_fail(&call->error, "bad_type", "frames", "must be true or false");
	if (json_is_true(value) && call->wanted_events & EVENT_BIT(EVENT_MISS))
		call->wanted_events |= EVENT_WITH_FRAMES;
	return 0;
}

static int
read_port(struct call *call, const json_t *value)
{
	uint64_t port = json_integer_value(value);

	if (!json_is_integer(value) && !json_is_string(value))
		return text_fail(&call->error, "bad_type", "port",
				 "must be a port's number or name");
	if (json_is_string(value) && port_from_text(call->ports, span_of(json_string_value(value)),
						    UINT16_MAX, &port, &call->error) != 0) {
		text_error_blame(&call->error, "port");
		return -EINVAL;
	}
	if (port >= PORTS_MAX || call->ports == NULL || (call->ports->mask >> port & 1) == 0)
		return text_fail(&call->error, "unknown_port", "port", "there is no port %lld",
				 (long long)port);
	call->injection.port = port;
	return 0;
}

static int
read_frame(struct call *call, const json_t *value)
{
	size_t room = json_string_length(value);

	if (!json_is_string(value))
		return text_fail(&call->error, "bad_type", "frame", "must be a string in base64");
	call->injection.frame = call_alloc(call, room, 1);
	if (call->injection.frame == NULL)
		return -ENOMEM;

	int length = b64_pton(json_string_value(value), call->injection.frame, room);

	if (length < 0)
		return text_fail(&call->error, "bad_value", "frame",
				 "is not base64 with its padding");
	if (length < RTE_ETHER_HDR_LEN || length > FRAME_MAX)
		return text_fail(&call->error, "out_of_range", "frame",
				 "has %d bytes; a frame has %d to %d", length, RTE_ETHER_HDR_LEN,
				 FRAME_MAX);
	call->injection.length = length;
	return 0;
}

static const struct {
	const char *name;
	bool required;
	param_read_fn *read;
} params_known[PARAM_COUNT] = {
	[PARAM_RULES] = {"rules", true, read_rules},
	[PARAM_RULE] = {"rule", true, read_rule},
	[PARAM_TABLE] = {"table", false, read_table},
	[PARAM_CURSOR] = {"cursor", false, read_cursor},
	[PARAM_LIMIT] = {"limit", false, read_limit},
	[PARAM_LEARNED] = {"learned", false, read_learned},
	[PARAM_EVENTS] = {"events", true, read_events},
	[PARAM_FRAMES] = {"frames", false, read_frames},
	[PARAM_PORT] = {"port", true, read_port},
	[PARAM_FRAME] = {"frame", true, read_frame},
};

static int
check_name(struct call *call, const char *name)
{
	char taken[TEXT_EXCERPT_SIZE] = "none";
	size_t length = 0;

	for (int id = 0; id < PARAM_COUNT; id++) {
		if ((call->method->params >> id & 1) == 0)
			continue;
		if (strcmp(name, params_known[id].name) == 0)
			return 0;
		length += snprintf(taken + length, sizeof(taken) - length, "%s%s",
				   length != 0 ? ", " : "", params_known[id].name);
	}
	return text_fail(&call->error, "unknown_field", name, "no such param; %s takes %s",
			 call->method->name, taken);
}

static int
read_all(struct call *call, const json_t *params)
{
	const char *name;
	json_t *value;
	int result = 0;

	if (json_array_size(params) != 0)
		return text_fail(&call->error, "bad_type", "params",
				 "must be an object that names each param");
	json_object_foreach((json_t *)params, name, value) {
		if (check_name(call, name) != 0)
			return -EINVAL;
	}
	for (int id = 0; id < PARAM_COUNT && result == 0; id++) {
		value = json_object_get(params, params_known[id].name);
		if (value != NULL && !json_is_null(value))
			result = params_known[id].read(call, value);
		else if (params_known[id].required && (call->method->params >> id & 1))
			result = text_fail(&call->error, "missing_field", params_known[id].name,
					   "%s needs this param", call->method->name);
	}
	return result;
}

void
params_read(struct call *call, const json_t *params)
{
	if (read_all(call, params) != 0 && !call->finished)
		call_fail(call, RPC_INVALID_PARAMS);
}
