/* SPDX-License-Identifier: BSD-3-Clause */
/* See printable.h. */
#include "cli/printable.h"

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "text/error.h"

#define ESCAPED_SIZE (4 * PATH_MAX)
#define DEL 0x7f

static const char *
escaped(const char *text)
{
	static char shown[ESCAPED_SIZE];

	return text_printable(shown, sizeof(shown), text, strlen(text));
}

/* NOLINTBEGIN(misc-no-recursion): no deeper than the parser allows */
json_t *
json_printable(const json_t *value)
{
	if (json_is_string(value))
		return json_string(escaped(json_string_value(value)));
	if (!json_is_object(value) && !json_is_array(value))
		return json_incref((json_t *)value);

	json_t *copy = json_is_object(value) ? json_object() : json_array(), *member;
	const char *name;
	int failed = 0;
	size_t i;

	json_array_foreach(value, i, member)
		failed |= json_array_append_new(copy, json_printable(member));
	json_object_foreach((json_t *)value, name, member) {
		member = json_printable(member);
		failed |= json_object_set_new(copy, escaped(name), member);
	}
	if (failed)
		json_decref(copy);
	return failed ? NULL : copy;
}
/* NOLINTEND(misc-no-recursion) */

/* jansson escapes only the controls below a space. It never splits a character between chunks. */
static int
print_chunk(const char *chunk, size_t size, void *out)
{
	const uint8_t *bytes = (const uint8_t *)chunk;

	for (size_t i = 0; i < size; i++) {
		bool c1_control = bytes[i] == 0xc2 && i + 1 < size && bytes[i + 1] < 0xa0;

		i += c1_control;
		if (c1_control || bytes[i] == DEL)
			fprintf(out, "\\u%04X", bytes[i]);
		else
			putc_unlocked(bytes[i], out);
	}
	return 0;
}

void
print_json(const json_t *value)
{
	json_dump_callback(value, print_chunk, stdout, JSON_COMPACT | JSON_REAL_PRECISION(12));
	putchar('\n');
}
