/* SPDX-License-Identifier: BSD-3-Clause */
/* Cues for a library that is preloaded into the forwarder: files in the folder that EMOMA_FAULTS
 * names. */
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
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s-%s", getenv("EMOMA_FAULTS"), kind, call);
	return fopen(path, mode);
}

static inline bool
cued(const char *kind, const char *call, const char *mode)
{
	FILE *file = open_cue(kind, call, mode);

	return file != NULL && fclose(file) == 0;
}

/* Follows the cues hold-CALL and fail-CALL. */
static inline bool
should_fail(const char *call)
{
	while (cued("hold", call, "r") && cued("held", call, "w"))
		usleep(HOLD_POLL_US);
	if (!cued("fail", call, "r"))
		return false;
	errno = EIO;
	return true;
}

#endif
