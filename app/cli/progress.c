/* SPDX-License-Identifier: BSD-3-Clause */
/* The progress line. There is one terminal, so there is one of these. */
#include "cli/progress.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "fwd/os/monotonic.h"

#define REDRAW_MS 100
#define ERASE_LINE "\r\033[K"

static bool visible;
static uint64_t due_ms;

void
progress_show(const char *doing, uint64_t rules, uint64_t done, uint64_t total)
{
	uint64_t now_ms = monotonic_us() / US_PER_MS;

	if (now_ms < due_ms)
		return;
	due_ms = now_ms + REDRAW_MS;
	if (!isatty(STDERR_FILENO))
		return;
	fprintf(stderr, ERASE_LINE "%s: %" PRIu64 " rules", doing, rules);
	if (total > 0)
		fprintf(stderr, " (%" PRIu64 "%%)", 100 * done / total);
	visible = true;
}

void
progress_erase(void)
{
	if (visible)
		fputs(ERASE_LINE, stderr);
	visible = false;
	due_ms = 0;
}
