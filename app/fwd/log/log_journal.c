/* SPDX-License-Identifier: BSD-3-Clause */
/* The log under systemd, for the DPDK releases that do not know of it. See systemd.exec(5). */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "compat/dpdk_compat.h"
#include "fwd/log/log.h"

static bool
stderr_is_journal(void)
{
	char ours[sizeof("18446744073709551615:18446744073709551615")];
	struct stat status;

	if (fstat(STDERR_FILENO, &status) != 0)
		return false;
	snprintf(ours, sizeof(ours), "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
	return strcmp(getenv("JOURNAL_STREAM") ?: "", ours) == 0;
}

/* DPDK's levels are syslog's, plus one. */
static ssize_t
write_with_level(void *cookie __rte_unused, const char *text, size_t size)
{
	static bool within_line;

	if (!within_line)
		dprintf(STDERR_FILENO, "<%d>%.*s", rte_log_cur_msg_loglevel() - 1, (int)size, text);
	else
		dprintf(STDERR_FILENO, "%.*s", (int)size, text);
	within_line = size != 0 && text[size - 1] != '\n';
	return (ssize_t)size;
}

void
log_open(void)
{
	if (!DPDK_LOGS_TWICE || !stderr_is_journal())
		return;

	FILE *stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_with_level});

	if (stream != NULL)
		rte_openlog_stream(stream);
}
