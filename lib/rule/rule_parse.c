/* SPDX-License-Identifier: BSD-3-Clause */
/* Fills a draft from a json_t, from request text or from command-line words. */
#include "rule/rule_parse.h"

#include <stdio.h>

#include "rule/draft.h"
#include "text/value.h"

#define NUMBER_TEXT_SIZE 32
/* jansson refuses integers beyond 63 bits, and this many digits never reach that. */
#define PLAIN_MAX_DIGITS 18

static int
set_from_json(struct draft *draft, enum field_id id, const json_t *value, struct text_error *error)
{
	char number[NUMBER_TEXT_SIZE];
	struct span text = {number, 0};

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
		int id = field_find(span_trim((struct span){name, length}), error);
		int ret = id < 0 ? id : set_from_json(&draft, id, value, error);

		if (ret < 0)
			return ret;
	}
	return draft_to_rule(&draft, rule, status, error);
}

static bool
take_mark(const char **text, char mark)
{
	const char *c = *text;

	while (*c == ' ')
		c++;
	*text = c + (*c == mark);
	return *c == mark;
}

static bool
take_plain_string(const char **text, struct span *string)
{
	if (!take_mark(text, '"'))
		return false;

	const char *c = *text;

	while (*c >= ' ' && *c <= '~' && *c != '"' && *c != '\\')
		c++;
	*string = span_between(*text, c);
	*text = c + 1;
	return *c == '"';
}

static bool
take_plain_value(const char **text, struct span *value)
{
	const char *start = *text;

	while (*start == ' ')
		start++;
	if (*start == '"')
		return take_plain_string(text, value);

	*value = (struct span){start, 0};
	while (is_digit(start[value->length]))
		value->length++;
	if (value->length > PLAIN_MAX_DIGITS || (value->length > 1 && *start == '0'))
		return false;
	if (value->length == 0 && strncmp(start, "true", strlen("true")) == 0)
		*value = span_of("true");
	if (value->length == 0 && strncmp(start, "false", strlen("false")) == 0)
		*value = span_of("false");
	*text = start + value->length;
	return value->length > 0;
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
	if (!take_mark(&next, '{'))
		return not_plain(error);
	do {
		if (!take_plain_string(&next, &name) || !take_mark(&next, ':') ||
		    !take_plain_value(&next, &value))
			return not_plain(error);

		int id = field_find(name, error);
		int ret = id < 0 ? id : draft_set(&draft, id, value, error);

		if (ret < 0)
			return ret;
	} while (take_mark(&next, ','));
	if (!take_mark(&next, '}'))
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
