/* SPDX-License-Identifier: BSD-3-Clause */
/* Trims, splits and compares pieces of text. */
#include "text/span.h"

#include <sys/param.h>

#define NAME_MAX_LENGTH 32
#define SHORT_NAME_LENGTH 5 /* two slips turn a name this short into any other */

/* No-break, narrow no-break, zero-width, ideographic, and the mark that joined files leave. */
static const char *const wide_spaces[] = {"\u00a0", "\u202f", "\u200b", "\u3000", "\ufeff"};

size_t
span_space_size(struct span span)
{
	if (span.length == 0)
		return 0;
	if ((uint8_t)span.text[0] < 0x80)
		return span.text[0] == ' ' || span.text[0] == '\t';

	for (size_t i = 0; i < ARRAY_SIZE(wide_spaces); i++) {
		size_t size = strlen(wide_spaces[i]);

		if (span.length >= size && memcmp(span.text, wide_spaces[i], size) == 0)
			return size;
	}
	return 0;
}

static size_t
trailing_space_size(struct span span)
{
	size_t size = 0;

	/* Back to the first byte of the last character. */
	while (size < span.length && size < 3) {
		size++;
		if (((uint8_t)span.text[span.length - size] & 0xc0) != 0x80)
			break;
	}
	return span_space_size(span_after(span, span.length - size)) == size ? size : 0;
}

struct span
span_trim_slowly(struct span span)
{
	size_t size;

	while ((size = span_space_size(span)) != 0)
		span = span_after(span, size);
	while ((size = trailing_space_size(span)) != 0)
		span.length -= size;
	return span;
}

struct span
span_next_word(struct span *rest)
{
	struct span text = span_trim(*rest);
	size_t length = 0;

	while (length < text.length && span_space_size(span_after(text, length)) == 0)
		length++;
	*rest = span_after(text, length);
	return (struct span){text.text, length};
}

static char
fold(char c)
{
	if (c >= 'A' && c <= 'Z')
		return c - 'A' + 'a';
	return c == '-' || c == ' ' ? '_' : c;
}

bool
span_is(struct span span, const char *name)
{
	size_t i = 0;

	for (; i < span.length; i++)
		if (name[i] == '\0' ||
		    (span.text[i] != name[i] && fold(span.text[i]) != fold(name[i])))
			return false;
	return name[i] == '\0';
}

/* Edit distance, where swapping two neighbours is one slip. */
static unsigned
slips_between(struct span a, struct span b)
{
	unsigned slips[NAME_MAX_LENGTH + 1][NAME_MAX_LENGTH + 1] = {0};

	for (size_t i = 0; i <= a.length; i++) {
		for (size_t j = 0; j <= b.length; j++) {
			if (i == 0 || j == 0) {
				slips[i][j] = i + j;
				continue;
			}
			char x = fold(a.text[i - 1]), y = fold(b.text[j - 1]);

			slips[i][j] = MIN(MIN(slips[i - 1][j], slips[i][j - 1]) + 1,
					  slips[i - 1][j - 1] + (x != y));
			if (i > 1 && j > 1 && x == fold(b.text[j - 2]) && y == fold(a.text[i - 2]))
				slips[i][j] = MIN(slips[i][j], slips[i - 2][j - 2] + 1);
		}
	}
	return slips[a.length][b.length];
}

bool
span_resembles(struct span span, const char *name)
{
	struct span known = span_of(name);

	if (span.length > NAME_MAX_LENGTH || known.length > NAME_MAX_LENGTH)
		return false;
	return slips_between(span, known) <= (known.length <= SHORT_NAME_LENGTH ? 1U : 2U);
}

size_t
utf8_char_size(const char *text, size_t length)
{
	static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
	uint8_t first = text[0];

	if (first < 0x80)
		return 1;

	size_t size = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2;
	uint32_t code = first & (0x7f >> size);

	if (first < 0xc0 || first > 0xf7 || size > length)
		return 0;
	for (size_t i = 1; i < size; i++) {
		if (((uint8_t)text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	bool surrogate = code >= 0xd800 && code <= 0xdfff;

	return code < smallest[size] || code > 0x10ffff || surrogate ? 0 : size;
}

bool
span_is_utf8(struct span span)
{
	while (span.length > 0) {
		size_t size = utf8_char_size(span.text, span.length);

		if (size == 0)
			return false;
		span = span_after(span, size);
	}
	return true;
}
