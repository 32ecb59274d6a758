/* SPDX-License-Identifier: BSD-3-Clause */
/* The JSON tokenizer for files. */
#include "text/json.h"

#include <ctype.h>
#include <jansson.h>

#include "text/value.h"

#define SHOWN_BYTES 24
#define MAX_DEPTH 64

/* Takes everything up to and including `closer`. Returns 1, or 0 if the file ends first. */
static int
skip_past(struct text_input *input, const char *closer)
{
	size_t length = strlen(closer);

	for (;;) {
		int ret = text_input_fill(input);

		if (ret < 0 || input->next == input->end)
			return ret;
		input->line += *input->next == '\n';
		if (strncmp(input->next, closer, length) == 0) {
			input->next += length;
			return 1;
		}
		input->next++;
	}
}

static int
skip_block_comment(struct text_input *input)
{
	uint64_t first_line = input->line;

	input->next += strlen("/*");

	int ret = skip_past(input, "*/");

	if (ret != 0)
		return ret;
	input->line = first_line;
	return text_fail(input->error, "syntax", NULL, "this comment is never closed");
}

/* Takes one comment or wide space. Returns 1, or 0 if there is none. */
static int
skip_filler(struct text_input *input)
{
	const char *next = input->next;

	if (next[0] == '#' || (next[0] == '/' && next[1] == '/')) {
		int ret = skip_past(input, "\n");

		return ret < 0 ? ret : 1;
	}
	if (next[0] == '/' && next[1] == '*')
		return skip_block_comment(input);

	size_t size = span_space_size(span_between(next, input->end));

	input->next += size;
	return size > 0;
}

int
text_json_peek(struct text_input *input)
{
	for (;;) {
		int ret = text_input_fill(input);

		if (ret < 0)
			return ret;

		uint8_t c = *input->next;

		if (c == ' ' || c == '\t' || c == '\n') {
			input->line += c == '\n';
			input->next++;
			continue;
		}
		if (c == '#' || c == '/' || c >= 0x80)
			ret = skip_filler(input);
		if (ret <= 0)
			return ret < 0 ? ret : c;
	}
}

int
text_json_unexpected(struct text_input *input, const char *what)
{
	struct span found = {input->next, strcspn(input->next, "\n")};

	if (found.length == 0)
		return text_fail(input->error, "syntax", NULL, "expected %s, but the file ends",
				 what);
	if (found.length > SHOWN_BYTES)
		found.length = SHOWN_BYTES;
	return text_fail(input->error, "syntax", NULL, "expected %s, found: %s", what,
			 SPAN_SHOWN(found));
}

int
text_json_expect(struct text_input *input, char wanted, const char *what)
{
	int c = text_json_peek(input);

	if (c != wanted)
		return c < 0 ? c : text_json_unexpected(input, what);
	input->next++;
	return 0;
}

int
text_json_next_item(struct text_input *input, char closer, size_t index)
{
	int c = text_json_peek(input);

	if (c >= 0 && c != closer && index > 0) {
		if (c != ',')
			return text_json_unexpected(input,
						    closer == '}' ? "',' or '}'" : "',' or ']'");
		input->next++;
		c = text_json_peek(input);
	}
	if (c != closer)
		return c < 0 ? c : 1;
	input->next++;
	return 0;
}

/* Escapes are rare, so jansson decodes them. The result is shorter, and replaces the token. */
static int
unescape(struct text_input *input, char *token, struct span *text)
{
	json_error_t problem;
	json_t *string = json_loadb(token, text->length + 2, JSON_DECODE_ANY, &problem);

	if (string == NULL)
		return text_fail(input->error, "syntax", NULL, "%s", problem.text);
	*text = (struct span){token, json_string_length(string)};
	memcpy(token, json_string_value(string), text->length);
	json_decref(string);
	return 0;
}

static int
read_string(struct text_input *input, struct span *text)
{
	char *token = input->next, *end = token + 1;
	bool escaped = false;

	for (; *end != '"' && *end != '\n' && *end != '\0'; end++) {
		if (*end == '\\' && end[1] != '\0') {
			escaped = true;
			end++;
		}
	}
	if (end - token >= TEXT_LOOKAHEAD)
		return text_fail(input->error, "too_long", NULL, "a string is over %d bytes long",
				 TEXT_LOOKAHEAD);
	if (*end != '"')
		return text_fail(input->error, "syntax", NULL, "a string has no closing quote");
	*text = span_between(token + 1, end);
	input->next = end + 1;
	return escaped ? unescape(input, token, text) : 0;
}

int
text_json_name(struct text_input *input, struct span *name)
{
	int ret = text_json_peek(input);

	if (ret != '"')
		return ret < 0 ? ret : text_json_unexpected(input, "a name in double quotes");
	ret = read_string(input, name);
	if (ret == 0)
		*name = span_trim(*name);
	return ret;
}

int
text_json_colon(struct text_input *input)
{
	return text_json_expect(input, ':', "':'");
}

static int
read_bare_word(struct text_input *input, struct scalar *scalar)
{
	struct span word = {input->next, 0};

	for (const char *c = word.text; isalnum((uint8_t)*c) || *c == '.' || *c == '-' || *c == '+';
	     c++)
		word.length++;

	if (word.length < TEXT_LOOKAHEAD && (is_digit(word.text[0]) || word.text[0] == '-'))
		*scalar = (struct scalar){SCALAR_NUMBER, word};
	else if (span_is(word, "true") || span_is(word, "false"))
		*scalar = (struct scalar){SCALAR_BOOL, word};
	else if (span_is(word, "null"))
		*scalar = (struct scalar){SCALAR_NULL, span_of("")};
	else
		return text_json_unexpected(input,
					    "a string in double quotes, a number, true or false");
	input->next += word.length;
	return 0;
}

int
text_json_scalar(struct text_input *input, struct scalar *scalar)
{
	int c = text_json_peek(input);

	if (c < 0)
		return c;
	if (c == '[' || c == '{')
		return text_fail(input->error, "bad_type", NULL, "takes one value, not %s",
				 c == '[' ? "a list" : "an object");
	if (c != '"')
		return read_bare_word(input, scalar);
	scalar->type = SCALAR_STRING;
	return read_string(input, &scalar->text);
}

/* NOLINTBEGIN(misc-no-recursion): no deeper than MAX_DEPTH */
static int
skip_value(struct text_input *input, unsigned depth)
{
	int opener = text_json_peek(input), ret = 0;
	struct scalar scalar;

	if (opener != '[' && opener != '{')
		return text_json_scalar(input, &scalar);
	if (depth == MAX_DEPTH)
		return text_fail(input->error, "syntax", NULL, "values are nested over %d deep",
				 MAX_DEPTH);
	input->next++;
	for (size_t i = 0;
	     ret == 0 && (ret = text_json_next_item(input, opener == '[' ? ']' : '}', i)) > 0;
	     i++) {
		ret = opener == '[' ? 0 : text_json_name(input, &scalar.text) ?: text_json_colon(input);
		ret = ret ?: skip_value(input, depth + 1);
	}
	return ret;
}
/* NOLINTEND(misc-no-recursion) */

int
text_json_skip_value(struct text_input *input)
{
	return skip_value(input, 0);
}
