/* SPDX-License-Identifier: BSD-3-Clause */
/* The short cut for bulk changes. At anything unusual it gives up, and jansson judges the line. */
#include "fwd/rpc/message.h"

#include "fwd/rpc/methods.h"
#include "rule/rule_parse.h"
#include "text/json_cursor.h"

struct reader {
	const char *at;
	const char *end;
	struct call *call;
	const struct port_names *ports;
	bool has_version;
};

static bool
take_id(struct reader *reader)
{
	struct call *call = reader->call;
	struct span text;

	json_skip_space(&reader->at);

	const char *start = reader->at;

	if (!json_take_number(&reader->at, &text) && !json_take_string(&reader->at, &text))
		return false;
	call->id = strndup(start, reader->at - start);
	call->bytes += reader->at - start;
	call->wants_reply = true;
	return call->id != NULL;
}

static bool
take_method(struct reader *reader)
{
	struct span name;
	const struct method *method =
		json_take_string(&reader->at, &name) ? method_find(name) : NULL;

	if (method == NULL || method->required != PARAM_BIT(RULES))
		return false;
	method_start(reader->call, method);
	return true;
}

static size_t
count_objects(const char *at, const char *end)
{
	size_t count = 0;

	while (count <= LIMIT_REQUEST_RULES && (at = memchr(at, '{', end - at)) != NULL) {
		count++;
		at++;
	}
	return count;
}

static bool
take_params(struct reader *reader)
{
	struct params *params = &reader->call->params;
	enum rule_part part = reader->call->request.op == OP_ADD ? RULE_WHOLE : RULE_MATCH_ONLY;

	if (!json_take(&reader->at, "{") || !json_take(&reader->at, "\"rules\"") ||
	    !json_take(&reader->at, ":") || !json_take(&reader->at, "["))
		return false;

	size_t most = count_objects(reader->at, reader->end);

	if (most > LIMIT_REQUEST_RULES)
		return false;
	params->rules = call_alloc(reader->call, most, sizeof(*params->rules));
	do {
		if (params->rules == NULL || params->rule_count == most ||
		    rule_from_json_text(&reader->at, part, reader->ports,
					&params->rules[params->rule_count++], NULL,
					&reader->call->error) != 0)
			return false;
	} while (json_take(&reader->at, ","));
	return json_take(&reader->at, "]") && json_take(&reader->at, "}") &&
	       call_split_rules(reader->call) == 0;
}

static bool
take_member(struct reader *reader)
{
	const struct call *call = reader->call;

	if (!reader->has_version && json_take(&reader->at, "\"jsonrpc\"")) {
		reader->has_version = true;
		return json_take(&reader->at, ":") && json_take(&reader->at, "\"2.0\"");
	}
	if (call->id == NULL && json_take(&reader->at, "\"id\""))
		return json_take(&reader->at, ":") && take_id(reader);
	if (call->method == NULL)
		return json_take(&reader->at, "\"method\"") && json_take(&reader->at, ":") &&
		       take_method(reader);
	return call->params.rules == NULL && json_take(&reader->at, "\"params\"") &&
	       json_take(&reader->at, ":") && take_params(reader);
}

static bool
take_request(struct reader *reader)
{
	if (!json_take(&reader->at, "{"))
		return false;
	do {
		if (!take_member(reader))
			return false;
	} while (json_take(&reader->at, ","));
	if (!json_take(&reader->at, "}"))
		return false;
	json_skip_space(&reader->at);
	return reader->at == reader->end && reader->has_version &&
	       reader->call->params.rules != NULL;
}

struct call *
message_read_plain(struct span line, const struct port_names *ports)
{
	struct reader reader = {line.text, line.text + line.length, call_new(), ports, false};

	if (reader.call == NULL || take_request(&reader))
		return reader.call;
	call_free(reader.call);
	return NULL;
}
