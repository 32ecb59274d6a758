/* SPDX-License-Identifier: BSD-3-Clause */
/* Makes the folders that the socket and the state live in. */
#ifndef FWD_OS_FOLDER_H
#define FWD_OS_FOLDER_H

#include <sys/types.h>

/* Makes the folder and its missing parents. Returns 0 if something is there already. */
int folder_make(const char *path, mode_t mode);

/* Makes sure that the open folder can be reached after a power cut. 0 or a negative errno. */
int folder_sync_path(int folder);

#endif
