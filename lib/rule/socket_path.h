/* SPDX-License-Identifier: BSD-3-Clause */
/* Where the forwarder and its client meet when neither is told. */
#ifndef RULE_SOCKET_PATH_H
#define RULE_SOCKET_PATH_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#define SOCKET_PATH_SIZE sizeof(((struct sockaddr_un *)0)->sun_path)
#define SYSTEM_SOCKET_PATH "/run/emoma/control.sock"

/*
 * A new string, or NULL without memory. A user with no $XDG_RUNTIME_DIR, such as a service's, gets
 * the system's path: a guessable one under /tmp could be taken by another user.
 */
static inline char *
default_socket_path(void)
{
	const char *folder = getenv("XDG_RUNTIME_DIR");
	char *path;

	if (geteuid() == 0 || folder == NULL || folder[0] != '/')
		return strdup(SYSTEM_SOCKET_PATH);
	return asprintf(&path, "%s/emoma/control.sock", folder) < 0 ? NULL : path;
}

#endif
