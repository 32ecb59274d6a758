/* SPDX-License-Identifier: BSD-3-Clause */
/* The socket's name in the file system. */
#ifndef FWD_RPC_LISTENER_H
#define FWD_RPC_LISTENER_H

#include <sys/stat.h>

#include "text/error.h"

struct listener {
	const char *path; /* NULL unless it is open */
	int fd;
	struct stat file;
};

/* Gives the id of a group that is named or numbered, or for NULL, -1. */
int listener_find_group(const char *name, gid_t *group, struct text_error *error);

/* Replaces a stale socket, but neither a live one nor any other file. `group_name` may be NULL. */
int listener_open(struct listener *listener, const char *path, const char *group_name,
		  struct text_error *error);

/* Removes the name if it is still ours. A zeroed listener is allowed. */
void listener_close(struct listener *listener);

#endif
