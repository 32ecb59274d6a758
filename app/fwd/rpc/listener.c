/* SPDX-License-Identifier: BSD-3-Clause */
/* Claims the socket's path. */
#include "fwd/rpc/listener.h"

#include <libgen.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "fwd/os/folder.h"

#define SOCKET_MODE 0600
#define FOLDER_MODE 0700
#define SOCKET_TYPE (SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC)

/* 0 once the path is free. -EADDRINUSE: someone listens there. -ENOTSOCK: it is no socket. */
static int
remove_if_stale(const struct sockaddr_un *address)
{
	struct stat status;

	if (lstat(address->sun_path, &status) != 0)
		return errno == ENOENT ? 0 : -errno;
	if (!S_ISSOCK(status.st_mode))
		return -ENOTSOCK;

	int probe = socket(AF_UNIX, SOCKET_TYPE, 0);

	if (probe < 0)
		return -errno;

	int result =
		connect(probe, (const struct sockaddr *)address, sizeof(*address)) ? -errno : 0;

	close(probe);
	if (result == -ECONNREFUSED)
		return unlink(address->sun_path) == 0 ? 0 : -errno;
	return result == 0 || result == -EAGAIN || result == -EPROTOTYPE ? -EADDRINUSE : result;
}

static int
claim(struct listener *listener, const char *path)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	char copy[sizeof(address.sun_path)];

	if (strlen(path) >= sizeof(copy))
		return -ENAMETOOLONG;
	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
	snprintf(copy, sizeof(copy), "%s", path);

	int result = folder_make(dirname(copy), FOLDER_MODE);

	if (result == 0)
		result = remove_if_stale(&address);
	if (result != 0)
		return result;
	/* bind() gives the file this mode, so it is never open to others, not even for a moment. */
	if (fchmod(listener->fd, SOCKET_MODE) != 0 ||
	    bind(listener->fd, (const struct sockaddr *)&address, sizeof(address)) != 0 ||
	    listen(listener->fd, SOMAXCONN) != 0 || lstat(path, &listener->file) != 0)
		return -errno;
	return 0;
}

int
listener_open(struct listener *listener, const char *path, struct text_error *error)
{
	listener->fd = socket(AF_UNIX, SOCKET_TYPE, 0);

	int result = listener->fd >= 0 ? claim(listener, path) : -errno;

	if (result == 0) {
		listener->path = path;
		return 0;
	}
	if (listener->fd >= 0)
		close(listener->fd);
	if (result == -EADDRINUSE)
		return text_fail(
			error, "in_use", NULL,
			"the socket %s is in use by another process; stop it, or give another --socket",
			path);
	return text_fail(
		error, "socket_error", NULL, "cannot listen on %s: %s; give another --socket", path,
		result == -ENOTSOCK ? "a file that is not a socket is there" : strerror(-result));
}

void
listener_close(struct listener *listener)
{
	struct stat now;

	if (listener->path == NULL)
		return;
	if (lstat(listener->path, &now) == 0 && now.st_dev == listener->file.st_dev &&
	    now.st_ino == listener->file.st_ino)
		unlink(listener->path);
	close(listener->fd);
	listener->path = NULL;
}
