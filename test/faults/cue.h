/* SPDX-License-Identifier: BSD-3-Clause */
/* Cues for code that tests put into the forwarder: files in the folder named by EMOMA_FAULTS. */
#ifndef TEST_FAULTS_CUE_H
#define TEST_FAULTS_CUE_H

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define HOLD_POLL_US 1000
#define REAL(call) ((__typeof__(&(call)))dlsym(RTLD_NEXT, #call))

static inline FILE *
open_cue(const char *kind, const char *call, const char *mode)
{
	const char *folder = getenv("EMOMA_FAULTS");
	char path[PATH_MAX];

	if (folder == NULL)
		return NULL;
	snprintf(path, sizeof(path), "%s/%s-%s", folder, kind, call);
	return fopen(path, mode);
}

static inline bool
cued(const char *kind, const char *call, const char *mode)
{
	FILE *file = open_cue(kind, call, mode);

	return file != NULL && fclose(file) == 0;
}

/* Waits while there is a cue hold-CALL, and says so with held-CALL. */
static inline void
hold(const char *call)
{
	while (cued("hold", call, "r") && cued("held", call, "w"))
		usleep(HOLD_POLL_US);
}

/* Follows the cues hold-CALL and fail-CALL. */
static inline bool
should_fail(const char *call)
{
	hold(call);
	if (!cued("fail", call, "r"))
		return false;
	errno = EIO;
	return true;
}

#endif
