/* SPDX-License-Identifier: BSD-3-Clause */
/* A file with no name, for what is too large to keep in memory. */
#ifndef CONTAINERS_SCRATCH_FILE_H
#define CONTAINERS_SCRATCH_FILE_H

#include <stdio.h>

/* $TMPDIR or /var/tmp. /tmp is often memory. */
const char *scratch_folder(void);

/* Open for writing and reading. NULL, with errno set, on failure. */
FILE *scratch_file_open(void);

#endif
