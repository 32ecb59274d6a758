/* SPDX-License-Identifier: BSD-3-Clause */
/* Only a line that jansson has refused comes here. */
#include "fwd/rpc/message_flaws.h"

#include <stdlib.h>

#include "text/value.h"

#define ESCAPE_LENGTH 6
#define FLAW_ESCAPE "\\ufffd"
#define SPACES " \t\r"

/* The code of the \uXXXX at `text`, which ends with a NUL; or -1. */
static int
escape_code(const char *text)
{
	int code = 0;

	if (text[0] != '\\' || text[1] != 'u')
		return -1;
	for (int i = 2; i < ESCAPE_LENGTH; i++) {
		if (hex_digit(text[i]) < 0)
			return -1;
		code = code << 4 | hex_digit(text[i]);
	}
	return code;
}

/* Returns the end of the escape. */
static char *
sanitize_escape(char *text)
{
	enum {
		HIGH_HALF = 0xd800,
		LOW_HALF = 0xdc00,
		HALF_MASK = ~0x3ff
	};
	int code = escape_code(text);

	if (code < 0)
		return text + 1 + (text[1] != '\0');
	if ((code & HALF_MASK) == HIGH_HALF &&
	    (escape_code(text + ESCAPE_LENGTH) & HALF_MASK) == LOW_HALF)
		return text + 2 * ESCAPE_LENGTH;
	if (code == 0 || (code & HALF_MASK) == HIGH_HALF || (code & HALF_MASK) == LOW_HALF)
		return mempcpy(text, FLAW_ESCAPE, ESCAPE_LENGTH);
	return text + ESCAPE_LENGTH;
}

/* An object is no id and no value of any field. Returns the end of the number. */
static char *
sanitize_number(char *text)
{
	size_t length = strspn(text, "0123456789+-.eE");
	json_error_t problem = {0};
	json_t *number = length >= strlen("1e309")
				 ? json_loadb(text, length, JSON_DECODE_ANY, &problem)
				 : json_null();

	if (number == NULL && json_error_code(&problem) == json_error_numeric_overflow &&
	    (size_t)problem.position == length) {
		memset(text, ' ', length);
		text[0] = '{';
		text[1] = '}';
	}
	json_decref(number);
	return text + length;
}

json_t *
sanitized_line_load(struct sanitized_line *line, struct span original, json_error_t *problem)
{
	char *at = strndup(original.text, original.length);
	bool in_string = false;

	*line = (struct sanitized_line){original, .text = at};
	if (at == NULL)
		return NULL;
	line->next = strspn(at, SPACES);
	line->is_batch = at[line->next] == '[';
	while (*at != '\0') {
		in_string ^= *at == '"';
		if (in_string && *at == '\\')
			at = sanitize_escape(at);
		else if (!in_string && (is_digit(*at) || *at == '-'))
			at = sanitize_number(at);
		else
			at++;
	}
	return json_loadb(line->text, original.length, JSON_DECODE_ANY, problem);
}

int
sanitized_line_check_next(struct sanitized_line *line, struct text_error *error)
{
	/* In a batch, each request follows a bracket or a comma. */
	size_t start = line->next + line->is_batch;
	json_error_t problem;

	json_decref(json_loadb(line->text + start, line->original.length - start,
			       JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, &problem));

	size_t end = start + problem.position;

	line->next = end + strspn(line->text + end, SPACES);
	for (size_t at = start; at < end; at++) {
		if (line->text[at] == line->original.text[at])
			continue;
		if (line->text[at] == '{')
			return text_fail(error, "out_of_range", NULL,
					 "at byte %zu: the number is too large", at);
		return text_fail(
			error, "bad_value", NULL,
			"at byte %zu: a string may not hold \\u0000, or half a surrogate pair", at);
	}

	json_t *request = json_loadb(line->text + start, end - start,
				     JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &problem);

	if (request == NULL)
		return text_fail(error, "repeated_field", NULL, "at byte %zu: %s",
				 start + problem.position, problem.text);
	json_decref(request);
	return 0;
}
