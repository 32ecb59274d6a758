/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads a request's params into struct params. */
#include "fwd/rpc/methods.h"

#include <arpa/inet.h>
#include <resolv.h>
#include <stdlib.h>

#include "containers/bit_mask.h"
#include "fwd/drivers/device.h"
#include "rule/field.h"
#include "rule/rule_parse.h"

#define CURSOR_MAX_DIGITS 16

/* Each returns 0, or a negative errno with call->error filled in. */
typedef int param_read_fn(struct call *call, const json_t *value);

static int
read_number(struct call *call, const json_t *value, const char *name, uint32_t min, uint32_t max,
	    uint32_t *number)
{
	json_int_t given = json_integer_value(value);

	if (!json_is_integer(value) || given < min || given > max)
		return text_fail(&call->error, json_is_integer(value) ? "out_of_range" : "bad_type",
				 name, "must be a whole number from %u to %u", min, max);
	*number = given;
	return 0;
}

static int
read_rules(struct call *call, const json_t *value)
{
	struct params *params = &call->params;
	enum rule_part part = call->request.op == OP_ADD ? RULE_WHOLE : RULE_MATCH_ONLY;
	size_t count = json_array_size(value);

	if (!json_is_array(value))
		return text_fail(&call->error, "bad_type", "rules", "must be an array of rules");
	if (count > LIMIT_REQUEST_RULES)
		return text_fail(&call->error, "too_many_rules", "rules",
				 "%zu is more than the %d that one request may hold; send several",
				 count, LIMIT_REQUEST_RULES);
	params->rules = call_alloc(call, count, sizeof(*params->rules));
	if (params->rules == NULL)
		return -ENOMEM;
	for (; params->rule_count < count; params->rule_count++) {
		if (rule_from_json(json_array_get(value, params->rule_count), part, call->ports,
				   &params->rules[params->rule_count], NULL, &call->error) != 0) {
			call->index = params->rule_count;
			return -EINVAL;
		}
	}
	return call_split_rules(call);
}

static int
read_rule(struct call *call, const json_t *value)
{
	call->params.rule_count = 1;
	call->params.rules = call_alloc(call, 1, sizeof(struct rule));
	if (call->params.rules == NULL)
		return -ENOMEM;
	if (rule_from_json(value, RULE_MATCH_ONLY, NULL, call->params.rules, NULL, &call->error) !=
	    0)
		return -EINVAL;
	if (call->params.rules->flags & RULE_BOTH)
		return text_fail(&call->error, "conflicting_fields", "both",
				 "%s takes one direction; ask for each in turn",
				 call->method->name);
	return 0;
}

static int
read_table(struct call *call, const json_t *value)
{
	int table = json_is_string(value)
			    ? table_from_text(span_of(json_string_value(value)), &call->error)
			    : -EINVAL;

	if (table < 0)
		return text_fail(&call->error, json_is_string(value) ? "bad_value" : "bad_type",
				 "table", "must be " TABLE_NAMES);
	if (call->params.rules != NULL)
		return text_fail(&call->error, "conflicting_fields", "table",
				 "cannot go with rules; leave one out");
	call->params.cursor.tables = 1U << table;
	return 0;
}

static int
read_capacity(struct call *call, const json_t *value)
{
	return read_number(call, value, "capacity", 1, CAPACITY_MAX, &call->params.capacity);
}

/* A cursor is a table's name, a colon, and the table's own cursor in hex. */
static int
read_cursor(struct call *call, const json_t *value)
{
	struct table_cursor *cursor = &call->params.cursor;
	const char *text = json_is_string(value) ? json_string_value(value) : "";

	for (; cursor->tables != 0; cursor->tables &= cursor->tables - 1) {
		const char *name = table_name(__builtin_ctz(cursor->tables));
		size_t length = strlen(name);

		if (strncmp(text, name, length) != 0 || text[length] != ':')
			continue;

		const char *number = text + length + 1;
		size_t digits = strspn(number, "0123456789abcdef");

		cursor->at = strtoull(number, NULL, 16);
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
	call->params.limit = limit < LIMIT_LIST_RULES ? limit : LIMIT_LIST_RULES;
	return 0;
}

static int
read_truth(struct call *call, const json_t *value, const char *name, bool *truth)
{
	if (!json_is_boolean(value))
		return text_fail(&call->error, "bad_type", name, "must be true or false");
	*truth = json_is_true(value);
	return 0;
}

static int
read_times(struct call *call, const json_t *value)
{
	return read_truth(call, value, "times", &call->params.times);
}

static int
read_by(struct call *call, const json_t *value)
{
	const char *name = json_string_value(value) ?: "";

	call->params.by_packets = strcmp(name, "packets") == 0;
	if (!call->params.by_packets && strcmp(name, "bytes") != 0)
		return text_fail(&call->error, json_is_string(value) ? "bad_value" : "bad_type",
				 "by", "must be \"bytes\" or \"packets\"");
	return 0;
}

static int
read_interval(struct call *call, const json_t *value)
{
	return read_number(call, value, "interval", 0, LIMIT_TOP_INTERVAL_MS,
			   &call->params.interval_ms);
}

static int
read_learned(struct call *call, const json_t *value)
{
	return read_truth(call, value, "learned", &call->params.learned);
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
		call->params.events |= EVENT_BIT(type);
	}
	return 0;
}

static int
read_frames(struct call *call, const json_t *value)
{
	bool wanted = false;
	int result = read_truth(call, value, "frames", &wanted);

	if (wanted && call->params.events & EVENT_BIT(EVENT_MISS))
		call->params.events |= EVENT_WITH_FRAMES;
	return result;
}

/* Returns the port, or -EINVAL. */
static int
find_port(struct call *call, const json_t *value, const char *name)
{
	uint64_t port = json_integer_value(value);

	if (!json_is_integer(value) && !json_is_string(value))
		return text_fail(&call->error, "bad_type", name, "must be a port's number or name");
	if (json_is_string(value) && port_from_text(call->ports, span_of(json_string_value(value)),
						    UINT16_MAX, &port, &call->error) != 0) {
		text_error_blame(&call->error, name);
		return -EINVAL;
	}
	if (call->ports == NULL || !mask_has(call->ports->mask, port))
		return text_fail(&call->error, "unknown_port", name, "there is no port %lld",
				 (long long)port);
	return port;
}

static int
flush_hosts_only(struct call *call, const char *name)
{
	call->params.cursor.tables &= tables_that_learn(LEARNS_HOSTS);
	if (!call->params.learned || call->params.cursor.tables == 0)
		return text_fail(
			&call->error, "conflicting_fields", name,
			"selects learned hosts, so it needs learned, and no table of flows");
	return 0;
}

static int
read_port(struct call *call, const json_t *value)
{
	call->params.port = find_port(call, value, "port");
	if (call->params.port < 0)
		return -EINVAL;
	return call->request.op == OP_FLUSH ? flush_hosts_only(call, "port") : 0;
}

static int
read_in_port(struct call *call, const json_t *value)
{
	call->params.in_port = find_port(call, value, "in_port");
	return call->params.in_port < 0 ? -EINVAL : 0;
}

static int
read_mac(struct call *call, const json_t *value)
{
	if (table_info[call->params.rules->table].key[FIELD_MAC].size != 0)
		return text_fail(&call->error, "conflicting_fields", "mac",
				 "goes with a flow; the rule has a MAC of its own");
	if (!json_is_string(value))
		return text_fail(&call->error, "bad_type", "mac", "must be a string");
	call->params.has_mac = true;
	if (mac_from_text(span_of(json_string_value(value)), call->params.destination.mac,
			  &call->error) == 0)
		return 0;
	text_error_blame(&call->error, "mac");
	return -EINVAL;
}

static int
read_vlan(struct call *call, const json_t *value)
{
	uint32_t vlan = 0;

	if (read_number(call, value, "vlan", 0, RULE_VLAN_MAX, &vlan) != 0)
		return -EINVAL;
	call->params.vlan = vlan;
	if (call->request.op == OP_FLUSH)
		return flush_hosts_only(call, "vlan");
	call->params.destination.vlan = htons(vlan);
	if (!call->params.has_mac)
		return text_fail(&call->error, "missing_field", "mac",
				 "missing; vlan goes with it");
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

/* A member is given by its port, or by either or both ports of its pair. */
static int
read_member(struct call *call, const json_t *value)
{
	struct span text = span_of(json_string_value(value) ?: ""), a = span_before(text, '/');
	json_t *sides[] = {json_stringn(a.text, a.length),
			   json_string(text.text + a.length + (a.length < text.length))};
	int first = find_port(call, a.length < text.length ? sides[0] : value, "member");
	int second =
		first >= 0 && a.length < text.length ? find_port(call, sides[1], "member") : first;

	json_decref(sides[0]);
	json_decref(sides[1]);
	if (second < 0)
		return -EINVAL;
	call->params.member_ports = UINT64_C(1) << first | UINT64_C(1) << second;
	return 0;
}

static int
read_enabled(struct call *call, const json_t *value)
{
	return read_truth(call, value, "enabled", &call->params.enabled);
}

static const struct {
	const char *name;
	param_read_fn *read;
} params_known[PARAM_COUNT] = {
	[PARAM_RULES] = {"rules", read_rules},
	[PARAM_RULE] = {"rule", read_rule},
	[PARAM_TABLE] = {"table", read_table},
	[PARAM_CAPACITY] = {"capacity", read_capacity},
	[PARAM_CURSOR] = {"cursor", read_cursor},
	[PARAM_LIMIT] = {"limit", read_limit},
	[PARAM_TIMES] = {"times", read_times},
	[PARAM_BY] = {"by", read_by},
	[PARAM_INTERVAL] = {"interval", read_interval},
	[PARAM_LEARNED] = {"learned", read_learned},
	[PARAM_EVENTS] = {"events", read_events},
	[PARAM_FRAMES] = {"frames", read_frames},
	[PARAM_PORT] = {"port", read_port},
	[PARAM_FRAME] = {"frame", read_frame},
	[PARAM_MAC] = {"mac", read_mac},
	[PARAM_VLAN] = {"vlan", read_vlan},
	[PARAM_IN_PORT] = {"in_port", read_in_port},
	[PARAM_MEMBER] = {"member", read_member},
	[PARAM_ENABLED] = {"enabled", read_enabled},
};

static int
check_name(struct call *call, const char *name)
{
	char taken[TEXT_EXCERPT_SIZE] = "none";
	size_t length = 0;

	for (int id = 0; id < PARAM_COUNT; id++) {
		if (((call->method->required | call->method->optional) >> id & 1) == 0)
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
		else if (call->method->required >> id & 1)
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
