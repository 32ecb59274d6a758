/* SPDX-License-Identifier: BSD-3-Clause */
/* Formats, escapes and rate-limits log lines. */
#include "fwd/log/log.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>

#define WINDOW_SECONDS 10
#define LINES_PER_WINDOW 10
#define MAX_TEXT_BYTES 2048
#define ESCAPE_BYTES 4 /* \xNN */

RTE_LOG_REGISTER(emoma_log_type, emoma, INFO);

/* Threads that race at the turn of a window may let a line more through, which is harmless. */
static bool
limit_allows(struct log_limit *limit)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	int64_t window = now.tv_sec / WINDOW_SECONDS;

	if (atomic_exchange(&limit->window, window) != window)
		atomic_store(&limit->lines, 0);
	if (atomic_fetch_add(&limit->lines, 1) < LINES_PER_WINDOW)
		return true;
	atomic_fetch_add(&limit->held_back, 1);
	return false;
}

/* Text from users must not start a line of its own, or drive the terminal. */
static void
escape(char *out, const char *text)
{
	for (const unsigned char *c = (const unsigned char *)text; *c != '\0'; c++) {
		if (iscntrl(*c))
			out += snprintf(out, ESCAPE_BYTES + 1, "\\x%02x", *c);
		else
			*out++ = (char)*c;
	}
	*out = '\0';
}

static const char *
level_label(uint32_t level)
{
	if (level <= RTE_LOG_ERR)
		return "error: ";
	return level == RTE_LOG_WARNING ? "warning: " : "";
}

void
log_write(struct log_limit *limit, uint32_t level, const char *format, ...)
{
	char text[MAX_TEXT_BYTES], line[MAX_TEXT_BYTES * ESCAPE_BYTES], note[64] = "";
	va_list arguments;

	if (!rte_log_can_log(emoma_log_type, level) || (limit != NULL && !limit_allows(limit)))
		return;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	escape(line, text);

	uint32_t held_back = limit != NULL ? atomic_exchange(&limit->held_back, 0) : 0;

	if (held_back != 0)
		snprintf(note, sizeof(note), " (%u lines like it were held back)", held_back);
	rte_log(level, emoma_log_type, "emoma: %s%s%s\n", level_label(level), line, note);
}
