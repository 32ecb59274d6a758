/* SPDX-License-Identifier: BSD-3-Clause */
/* Tells a stale socket file from a live one by connecting to it. */
#include "fwd/drivers/stale_socket.h"

#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

void
stale_socket_remove(const char *path)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	struct stat file;

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
	if (lstat(address.sun_path, &file) != 0 || !S_ISSOCK(file.st_mode))
		return;

	/* A live server never sees a connection of the wrong type, which fails with EPROTOTYPE. */
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return;
	if (connect(fd, (struct sockaddr *)&address, sizeof(address)) != 0 && errno == ECONNREFUSED)
		unlink(address.sun_path);
	close(fd);
}
