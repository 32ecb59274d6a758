/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Preloaded into the forwarder to make its disk misbehave on cue. The cues are files in the folder
 * that EMOMA_FAULTS names:
 *
 *   fail-CALL   the call fails with EIO
 *   hold-CALL   the call waits until the file is gone, and makes held-CALL meanwhile
 *   kill-CALL   holds a number n: SIGKILL comes at the nth call from now, or half-way through it
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

#define HOLD_POLL_US 1000
#define REAL(call) ((__typeof__(&(call)))dlsym(RTLD_NEXT, #call))

static FILE *
open_cue(const char *kind, const char *call, const char *mode)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s-%s", getenv("EMOMA_FAULTS"), kind, call);
	return fopen(path, mode);
}

static bool
cued(const char *kind, const char *call, const char *mode)
{
	FILE *file = open_cue(kind, call, mode);

	return file != NULL && fclose(file) == 0;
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

static bool
should_fail(const char *call)
{
	while (cued("hold", call, "r") && cued("held", call, "w"))
		usleep(HOLD_POLL_US);
	if (!cued("fail", call, "r"))
		return false;
	errno = EIO;
	return true;
}

#define INTERPOSE(call, parameters, ...)                                  \
	int call parameters                                               \
	{                                                                 \
		static atomic_long calls;                                 \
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

	if (time_to_die("pwrite", &calls)) {
		pwritev(fd, &(struct iovec){(void *)bytes, size / 2}, 1, at);
		raise(SIGKILL);
	}
	return should_fail("pwrite") ? -1
				     : pwritev(fd, &(struct iovec){(void *)bytes, size}, 1, at);
}
