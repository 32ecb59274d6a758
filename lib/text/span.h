/* SPDX-License-Identifier: BSD-3-Clause */
/* Pieces of text as people type them: names in any case, with stray spaces of any kind. */
#ifndef TEXT_SPAN_H
#define TEXT_SPAN_H

#include <stdbool.h>
#include <string.h>

#include "text/error.h"

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

/* Borrowed text. It need not end with a NUL. */
struct span {
	const char *text;
	size_t length;
};

static inline struct span
span_of(const char *string)
{
	return (struct span){string, strlen(string)};
}

static inline struct span
span_between(const char *start, const char *end)
{
	return (struct span){start, end - start};
}

static inline struct span
span_after(struct span span, size_t offset)
{
	return (struct span){span.text + offset, span.length - offset};
}

static inline bool
span_has(struct span span, char c)
{
	return memchr(span.text, c, span.length) != NULL;
}

static inline size_t
span_count(struct span span, char c)
{
	size_t count = 0;

	for (size_t i = 0; i < span.length; i++)
		count += span.text[i] == c;
	return count;
}

static inline bool
span_equals(struct span span, const char *string)
{
	return strlen(string) == span.length && memcmp(span.text, string, span.length) == 0;
}

static inline bool
span_starts_with(struct span span, const char *start)
{
	return span.length >= strlen(start) && memcmp(span.text, start, strlen(start)) == 0;
}

/* Up to the first `c`, or all of it. */
static inline struct span
span_before(struct span span, char c)
{
	const char *end = memchr(span.text, c, span.length);

	return end != NULL ? span_between(span.text, end) : span;
}

/* A printable C string for a message. It lives until the end of the enclosing block. */
#define SPAN_SHOWN(span) \
	text_printable((char[TEXT_EXCERPT_SIZE]){0}, TEXT_EXCERPT_SIZE, (span).text, (span).length)

/* The bytes of the space that starts the text, or 0. No-break and zero-width spaces count. */
size_t span_space_size(struct span span);

/* No kind of space starts or ends with such a byte. */
static inline bool
is_visible_ascii(char c)
{
	return c > ' ' && c <= '~';
}

struct span span_trim_slowly(struct span span);

static inline struct span
span_trim(struct span span)
{
	bool tight = span.length == 0 || (is_visible_ascii(span.text[0]) &&
					  is_visible_ascii(span.text[span.length - 1]));

	return tight ? span : span_trim_slowly(span);
}

/* Splits the first word off `rest`. The word is empty when there is none left. */
struct span span_next_word(struct span *rest);

/* Compares with a lower-case name. Letter case does not matter, and '-', '_' and ' ' are one. */
bool span_is(struct span span, const char *name);

/* Whether the text is within a typo or two of the name. */
bool span_resembles(struct span span, const char *name);

/* The bytes of the UTF-8 character that starts the text, or 0 if it is not valid. */
size_t utf8_char_size(const char *text, size_t length);

bool span_is_utf8(struct span span);

#endif
