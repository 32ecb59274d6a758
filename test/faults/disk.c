/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Preloaded into the forwarder to make its disk misbehave on cue. The cues are files in the folder
 * that EMOMA_FAULTS names:
 *
 *   fail-CALL     the call fails with EIO
 *   hold-CALL     the call waits until the file is gone, and makes held-CALL meanwhile
 *   kill-CALL     holds a number n: SIGKILL comes at the nth call from now, or half-way through it
 *   sizes-pwrite  gets a line with the size of each call
 *   watcher       a Unix socket that is told of each call before it is made
 */
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <unistd.h>

#include "cue.h"

/* Tells the test of a call, and waits until it has looked at the disk. */
static void
report_to_watcher(const char *call, int fd)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	int watcher = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	char answer;

	snprintf(address.sun_path, sizeof(address.sun_path), "%s/watcher", getenv("EMOMA_FAULTS"));
	if (connect(watcher, (struct sockaddr *)&address, sizeof(address)) == 0) {
		dprintf(watcher, "%s /proc/%d/fd/%d\n", call, getpid(), fd);
		while (read(watcher, &answer, 1) > 0)
			continue;
	}
	close(watcher);
}

static bool
time_to_die(const char *call, atomic_long *calls)
{
	FILE *file = open_cue("kill", call, "r");
	char text[32] = "";

	if (file == NULL)
		return false;

	bool armed = fgets(text, sizeof(text), file) != NULL;

	fclose(file);
	return armed && ++*calls >= strtol(text, NULL, 10);
}

#define FIRST(first, ...) first
#define INTERPOSE(call, parameters, ...)                                  \
	int call parameters                                               \
	{                                                                 \
		static atomic_long calls;                                 \
		report_to_watcher(#call, FIRST(__VA_ARGS__, 0));          \
		if (time_to_die(#call, &calls))                           \
			raise(SIGKILL);                                   \
		return should_fail(#call) ? -1 : REAL(call)(__VA_ARGS__); \
	}

INTERPOSE(fsync, (int fd), fd)
INTERPOSE(fdatasync, (int fd), fd)
INTERPOSE(ftruncate, (int fd, off_t size), fd, size)
INTERPOSE(sync_file_range, (int fd, off_t at, off_t size, unsigned flags), fd, at, size, flags)
INTERPOSE(renameat, (int a, const char *from, int b, const char *to), a, from, b, to)
INTERPOSE(unlinkat, (int folder, const char *name, int flags), folder, name, flags)

ssize_t
pwrite(int fd, const void *bytes, size_t size, off_t at)
{
	static atomic_long calls;
	FILE *sizes = open_cue("sizes", "pwrite", "r+");

	if (sizes != NULL) {
		fseek(sizes, 0, SEEK_END);
		fprintf(sizes, "%zu\n", size);
		fclose(sizes);
	}
	if (time_to_die("pwrite", &calls)) {
		pwritev(fd, &(struct iovec){(void *)bytes, size / 2}, 1, at);
		raise(SIGKILL);
	}
	return should_fail("pwrite") ? -1
				     : pwritev(fd, &(struct iovec){(void *)bytes, size}, 1, at);
}
