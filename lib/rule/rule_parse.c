/* SPDX-License-Identifier: BSD-3-Clause */
/* Fills a draft from a json_t, from request text or from command-line words. */
#include "rule/rule_parse.h"

#include <stdio.h>

#include "rule/column.h"
#include "rule/draft.h"
#include "text/json_cursor.h"

#define NUMBER_TEXT_SIZE 32

/* An array of ports is read as they would be with commas between. */
static int
set_from_array(struct draft *draft, enum field_id id, const json_t *array, struct text_error *error)
{
	char list[PORTS_MAX * PORT_NAME_SIZE] = "";
	size_t length = 0, i;
	const json_t *port;

	json_array_foreach(array, i, port) {
		const char *comma = i != 0 ? "," : "";

		if (json_is_integer(port))
			length += snprintf(list + length, sizeof(list) - length, "%s%lld", comma,
					   (long long)json_integer_value(port));
		else if (json_string_length(port) != 0)
			length += snprintf(list + length, sizeof(list) - length, "%s%s", comma,
					   json_string_value(port));
		else
			break;
		if (length >= sizeof(list))
			break;
	}
	if (i == 0 || i < json_array_size(array))
		return text_fail(error, "bad_type", rule_fields[id].name, PORT_ARRAY_ADVICE);
	return draft_set(draft, id, span_of(list), error);
}

static int
set_from_json(struct draft *draft, enum field_id id, const json_t *value, struct text_error *error)
{
	char number[NUMBER_TEXT_SIZE];
	struct span text = {number, 0};

	if (json_is_array(value) && rule_fields[id].type == TYPE_PORTS)
		return set_from_array(draft, id, value, error);
	if (json_is_string(value))
		text = (struct span){json_string_value(value), json_string_length(value)};
	else if (json_is_integer(value) && json_integer_value(value) >= 0)
		text = span_between(number, number_to_text(number, json_integer_value(value)));
	else if (json_is_number(value))
		text.length = snprintf(number, sizeof(number), "%.17g", json_number_value(value));
	else if (json_is_boolean(value))
		text = span_of(json_is_true(value) ? "true" : "false");
	else if (!json_is_null(value))
		return text_fail(error, "bad_type", rule_fields[id].name, "takes one value, not %s",
				 json_is_array(value) ? "a list" : "an object");
	return draft_set(draft, id, text, error);
}

int
rule_from_json(const json_t *object, enum rule_part part, const struct port_names *ports,
	       struct rule *rule, struct rule_status *status, struct text_error *error)
{
	struct draft draft;
	const char *name;
	size_t length;
	json_t *value;

	if (!json_is_object(object))
		return text_fail(error, "bad_type", NULL, "a rule must be a JSON object");

	draft_start(&draft, part, ports);
	/* jansson's iterators take no const, though they change nothing. */
	json_object_keylen_foreach((json_t *)object, name, length, value) {
		int id = column_require_field(span_trim((struct span){name, length}), error);
		int ret = id < 0 ? id : set_from_json(&draft, id, value, error);

		if (ret < 0)
			return ret;
	}
	return draft_to_rule(&draft, rule, status, error);
}

static int
not_plain(struct text_error *error)
{
	return text_fail(error, "syntax", NULL, "not a rule in plain JSON");
}

int
rule_from_json_text(const char **text, enum rule_part part, const struct port_names *ports,
		    struct rule *rule, struct rule_status *status, struct text_error *error)
{
	const char *next = *text;
	struct span name, value;
	struct draft draft;

	draft_start(&draft, part, ports);
	if (!json_take(&next, "{"))
		return not_plain(error);
	do {
		if (!json_take_string(&next, &name) || !json_take(&next, ":") ||
		    !json_take_scalar(&next, &value))
			return not_plain(error);

		int id = column_require_field(name, error);
		int ret = id < 0 ? id : draft_set(&draft, id, value, error);

		if (ret < 0)
			return ret;
	} while (json_take(&next, ","));
	if (!json_take(&next, "}"))
		return not_plain(error);

	*text = next;
	return draft_to_rule(&draft, rule, status, error);
}

int
rule_from_words(char *const words[], size_t count, enum rule_part part,
		const struct port_names *ports, struct rule *rule, struct text_error *error)
{
	struct draft draft;

	draft_start(&draft, part, ports);
	for (size_t i = 0; i < count; i++) {
		int ret = draft_set_word(&draft, span_of(words[i]), error);

		if (ret < 0)
			return ret;
	}
	return draft_to_rule(&draft, rule, NULL, error);
}
