/* SPDX-License-Identifier: BSD-3-Clause */
/* The JSON-RPC envelope: batches, ids and notifications, read with jansson. */
#include "fwd/rpc/message.h"

#include <stdlib.h>

#include "fwd/rpc/message_flaws.h"
#include "fwd/rpc/methods.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Bounds jansson's work before it starts. Returns 0, or -EINVAL with `error` filled in. */
static int
check_size(struct span line, struct text_error *error)
{
	static const int8_t depth_change[UINT8_MAX + 1] = {
		['['] = 1, ['{'] = 1, [']'] = -1, ['}'] = -1};
	static const bool starts_value[UINT8_MAX + 1] = {['['] = true, ['{'] = true, [','] = true};
	int values = 1, depth = 0, outside_string = 1;

	/* Quotes come too often and too irregularly to branch on. */
	for (size_t i = 0; i < line.length; i++) {
		uint8_t c = line.text[i];

		if (c == '\\') {
			i++;
			continue;
		}
		outside_string ^= c == '"';
		depth += outside_string * depth_change[c];
		values += outside_string & starts_value[c];
		if (depth > LIMIT_NESTING)
			return text_fail(error, "too_deep", NULL,
					 "the JSON is nested more than %d deep", LIMIT_NESTING);
	}
	if (values > LIMIT_VALUES)
		return text_fail(error, "too_many_values", NULL,
				 "the line holds more than %d values; send several", LIMIT_VALUES);
	return 0;
}

static struct call *
add_call(struct call_queue *calls)
{
	struct call *call = call_new();

	if (call != NULL) {
		call->wants_reply = true;
		STAILQ_INSERT_TAIL(calls, call, link);
	}
	return call;
}

int
message_refuse(struct call_queue *calls, enum rpc_code code, const struct text_error *error)
{
	struct call *call = add_call(calls);

	if (call == NULL)
		return -ENOMEM;
	call->error = *error;
	call_fail(call, code);
	return 0;
}

static bool
is_id(const json_t *id)
{
	return json_is_string(id) || json_is_number(id) || json_is_null(id);
}

static int
check_envelope(const json_t *object, struct text_error *error)
{
	const char *reason = "invalid_request", *name;
	const char *version = json_string_value(json_object_get(object, "jsonrpc"));
	const json_t *id = json_object_get(object, "id"),
		     *params = json_object_get(object, "params");
	json_t *value;

	if (!json_is_object(object))
		return text_fail(error, reason, NULL, "a request must be a JSON object");
	if (version == NULL || strcmp(version, "2.0") != 0)
		return text_fail(error, reason, "jsonrpc", "must be \"2.0\"");
	if (id != NULL && !is_id(id))
		return text_fail(error, reason, "id", "must be a string, a number or null");
	if (!json_is_string(json_object_get(object, "method")))
		return text_fail(error, reason, "method", "must be a string");
	if (params != NULL && !json_is_object(params) && !json_is_array(params) &&
	    !json_is_null(params))
		return text_fail(error, reason, "params", "must be an object");
	/*
	 * Passing over a misspelt "params" would turn the flush of one table into a flush of all.
	 */
	json_object_foreach((json_t *)object, name, value) {
		if (strcmp(name, "jsonrpc") != 0 && strcmp(name, "method") != 0 &&
		    strcmp(name, "id") != 0 && strcmp(name, "params") != 0)
			return text_fail(error, reason, name,
					 "a request has only jsonrpc, id, method and params");
	}
	return 0;
}

/* A reply under an id that has been sanitized would be taken for another request's. */
static int
keep_id(struct call *call, const json_t *id, bool flawed)
{
	if (!is_id(id) || (flawed && strstr(json_string_value(id) ?: "", FLAW_MARK) != NULL))
		return 0;
	call->id = json_dumps(id, JSON_ENCODE_ANY);
	if (call->id == NULL)
		return -ENOMEM;
	call->bytes += strlen(call->id);
	return 0;
}

/* `sanitized` is NULL if jansson took the line as it came. */
static int
read_request(struct call *call, const json_t *object, const struct port_names *ports,
	     struct sanitized_line *sanitized)
{
	const json_t *id = json_object_get(object, "id");
	bool valid = check_envelope(object, &call->error) == 0;
	bool flawed = sanitized != NULL && sanitized_line_check_next(sanitized, &call->error) != 0;

	if (keep_id(call, id, flawed) != 0)
		return -ENOMEM;
	call->wants_reply = id != NULL || !valid;
	if (flawed || !valid) {
		call_fail(call, RPC_INVALID_REQUEST);
		return 0;
	}

	struct span name = span_of(json_string_value(json_object_get(object, "method")));
	const struct method *method = method_find(name);

	if (method == NULL) {
		call_reject(call, RPC_METHOD_NOT_FOUND, "unknown_method", NULL,
			    "there is no method \"%s\"", SPAN_SHOWN(name));
		return 0;
	}
	method_start(call, method);
	call->ports = ports;
	params_read(call, json_object_get(object, "params"));
	return 0;
}

static int
read_tree(const json_t *root, const struct port_names *ports, struct sanitized_line *sanitized,
	  struct call_queue *calls)
{
	bool batch = json_is_array(root);
	size_t count = batch ? json_array_size(root) : 1;
	struct text_error error;

	if (count == 0 || count > LIMIT_BATCH_REQUESTS) {
		text_error_set(&error, count == 0 ? "invalid_request" : "batch_too_long", NULL,
			       "a batch must hold from 1 to %d requests", LIMIT_BATCH_REQUESTS);
		return message_refuse(calls, RPC_INVALID_REQUEST, &error);
	}
	for (size_t i = 0; i < count; i++) {
		struct call *call = add_call(calls);

		if (call == NULL ||
		    read_request(call, batch ? json_array_get(root, i) : root, ports, sanitized))
			return -ENOMEM;
		call->in_batch = batch;
		call->ends_batch = batch && i == count - 1;
	}
	return 0;
}

static int
refuse_syntax(struct call_queue *calls, size_t position, const char *cause)
{
	struct text_error error;

	text_error_set(&error, "syntax", NULL,
		       "at byte %zu: %s; send each message as one line of JSON in UTF-8", position,
		       cause);
	return message_refuse(calls, RPC_PARSE_ERROR, &error);
}

int
message_read_any(struct span line, const struct port_names *ports, struct call_queue *calls)
{
	/* jansson passes over one that follows a number or a word. */
	const char *nul = memchr(line.text, '\0', line.length);
	struct sanitized_line sanitized = {0};
	struct text_error error;
	json_error_t problem;

	if (nul != NULL)
		return refuse_syntax(calls, nul - line.text, "a NUL byte");
	if (check_size(line, &error) != 0)
		return message_refuse(calls, RPC_INVALID_REQUEST, &error);

	json_t *root = json_loadb(line.text, line.length, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES,
				  &problem)
			       ?: sanitized_line_load(&sanitized, line, &problem);
	int result = root != NULL ? read_tree(root, ports,
					      sanitized.text != NULL ? &sanitized : NULL, calls)
				  : refuse_syntax(calls, problem.position, problem.text);

	json_decref(root);
	free(sanitized.text);
	return result;
}

int
message_read(struct span line, const struct port_names *ports, struct call_queue *calls)
{
	if (strncmp(line.text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
		line = span_after(line, strlen(BYTE_ORDER_MARK));
	if (strspn(line.text, " \t\r") == line.length)
		return 0;

	struct call *call = message_read_plain(line, ports);

	if (call == NULL)
		return message_read_any(line, ports, calls);
	STAILQ_INSERT_TAIL(calls, call, link);
	return 0;
}
