/* SPDX-License-Identifier: BSD-3-Clause */
/* Builds error messages that are safe to print, log and put in JSON. */
#include "text/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "text/span.h"

#define ELLIPSIS "..."
#define ESCAPE_SIZE sizeof("\\xff")
#define FILE_NAME_SIZE 512

static bool
is_control(const unsigned char *c)
{
	return c[0] < ' ' || c[0] == 0x7f || (c[0] == 0xc2 && c[1] < 0xa0);
}

char *
text_printable(char *out, size_t out_size, const char *text, size_t length)
{
	size_t used = 0;

	for (size_t i = 0; i < length;) {
		size_t size = utf8_char_size(text + i, length - i);
		bool escape = size == 0 || is_control((const unsigned char *)text + i);

		if (used + (escape ? ESCAPE_SIZE - 1 : size) + sizeof(ELLIPSIS) > out_size) {
			snprintf(out + used, out_size - used, ELLIPSIS);
			return out;
		}
		if (escape) {
			used += snprintf(out + used, ESCAPE_SIZE, "\\x%02x", (uint8_t)text[i++]);
		} else {
			memcpy(out + used, text + i, size);
			used += size;
			i += size;
		}
	}
	out[used] = '\0';
	return out;
}

static void
prefix_message(struct text_error *error, const char *prefix)
{
	char whole[2 * TEXT_MESSAGE_SIZE];

	snprintf(whole, sizeof(whole), "%s: %s", prefix, error->message);
	text_printable(error->message, sizeof(error->message), whole, strlen(whole));
}

void
text_error_set(struct text_error *error, const char *reason, const char *field, const char *format,
	       ...)
{
	char cause[TEXT_MESSAGE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(cause, sizeof(cause), format, arguments);
	va_end(arguments);

	error->reason = reason;
	error->field[0] = '\0';
	text_printable(error->message, sizeof(error->message), cause, strlen(cause));
	if (field != NULL)
		text_error_blame(error, field);
}

void
text_error_blame(struct text_error *error, const char *field)
{
	if (error->field[0] != '\0' || field[0] == '\0')
		return;
	text_printable(error->field, sizeof(error->field), field, strlen(field));
	prefix_message(error, error->field);
}

void
text_error_locate(struct text_error *error, const char *file, uint64_t line)
{
	char place[FILE_NAME_SIZE + sizeof(":18446744073709551615")];

	text_printable(place, FILE_NAME_SIZE, file, strlen(file));
	if (line != 0)
		snprintf(place + strlen(place), sizeof(place) - strlen(place), ":%llu",
			 (unsigned long long)line);
	prefix_message(error, place);
}
