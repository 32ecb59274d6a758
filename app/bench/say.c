/* SPDX-License-Identifier: BSD-3-Clause */
/* Messages and failures, for every other file. */
#include "say.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static void
say(const char *prefix, const char *format, va_list arguments)
{
	fputs(prefix, stderr);
	vfprintf(stderr, format, arguments);
	fputc('\n', stderr);
}

void
bench_fail(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	say("emoma-bench: ", format, arguments);
	va_end(arguments);
	exit(EXIT_FAILURE);
}

void
bench_progress(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	say("... ", format, arguments);
	va_end(arguments);
}

void *
bench_alloc(size_t count, size_t size)
{
	void *memory = calloc(count ? count : 1, size);

	if (!memory)
		bench_fail("no memory for %zu items of %zu bytes", count, size);
	return memory;
}
