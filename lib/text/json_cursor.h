/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A cursor over plain JSON: no escapes, no fractions, and nothing outside ASCII. Bulk messages are
 * read with it, because that is several times as fast as building a json_t. It reports no errors.
 * Whatever it declines is left to jansson, which must give the same result for what it accepts.
 *
 * A cursor is a pointer into text that a newline or a NUL ends. After a function has declined,
 * the cursor has passed spaces at most.
 */
#ifndef TEXT_JSON_CURSOR_H
#define TEXT_JSON_CURSOR_H

#include "text/value.h"

/* jansson refuses integers beyond 63 bits, and this many digits never reach that. */
#define JSON_PLAIN_MAX_DIGITS 18

static inline void
json_skip_space(const char **at)
{
	while (**at == ' ' || **at == '\t' || **at == '\r')
		++*at;
}

/* Takes a token as it is written, such as "{" or "\"rules\"". */
static inline bool
json_take(const char **at, const char *token)
{
	json_skip_space(at);
	if (strncmp(*at, token, strlen(token)) != 0)
		return false;
	*at += strlen(token);
	return true;
}

/* Gives the text between the quotes. */
static inline bool
json_take_string(const char **at, struct span *text)
{
	const char *end = *at;

	if (!json_take(&end, "\""))
		return false;
	text->text = end;
	while (*end >= ' ' && *end <= '~' && *end != '"' && *end != '\\')
		end++;
	text->length = end - text->text;
	*at = *end == '"' ? end + 1 : *at;
	return *end == '"';
}

/* Gives the digits of a whole number that is not negative. */
static inline bool
json_take_number(const char **at, struct span *digits)
{
	json_skip_space(at);
	*digits = (struct span){*at, 0};
	while (is_digit(digits->text[digits->length]))
		digits->length++;
	if (digits->length == 0 || digits->length > JSON_PLAIN_MAX_DIGITS ||
	    (digits->length > 1 && **at == '0'))
		return false;
	*at += digits->length;
	return true;
}

/* A string, such a number, true or false. */
static inline bool
json_take_scalar(const char **at, struct span *text)
{
	if (json_take_string(at, text) || json_take_number(at, text))
		return true;
	*text = span_of(**at == 't' ? "true" : "false");
	return json_take(at, text->text);
}

/* Returns 1 after taking an item, 0 to decline it, or a negative errno. */
typedef int json_item_fn(const char **at, void *context);

/*
 * Offers `take` the items of the first array that is called `name` (with its quotes), and cuts
 * those that it takes out of `text`. What is left is a small document, for jansson.
 */
static inline int
json_cut_items(char *text, const char *name, json_item_fn *take, void *context)
{
	const char *at = strstr(text, name);
	int ret;

	if (at == NULL || !json_take(&at, name) || !json_take(&at, ":") || !json_take(&at, "["))
		return 0;

	char *first = text + (at - text);
	const char *rest = at;

	for (; (ret = take(&at, context)) > 0; rest = at)
		json_take(&at, ",");
	memmove(first, rest, strlen(rest) + 1);
	return ret;
}

#endif
