/* SPDX-License-Identifier: BSD-3-Clause */
/* Claims the socket's path. */
#include "fwd/rpc/listener.h"

#include <grp.h>
#include <libgen.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "fwd/log/log.h"
#include "fwd/os/folder.h"
#include "rule/socket_path.h"
#include "text/value.h"

#define SOCKET_MODE 0600
#define GROUP_SOCKET_MODE 0660
#define FOLDER_MODE 0700
#define NO_GROUP ((gid_t)-1)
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
listener_find_group(const char *name, gid_t *group, struct text_error *error)
{
	const struct group *entry = name != NULL ? getgrnam(name) : NULL;
	uint64_t number = entry != NULL ? entry->gr_gid : NO_GROUP;

	if (name != NULL && entry == NULL &&
	    text_to_number(span_of(name), 0, NO_GROUP - 1, &number, error) != 0)
		return text_fail(error, "bad_value", NULL, "--socket-group: there is no group %s",
				 name);
	*group = number;
	return 0;
}

/* The group must get through the socket's folder too, but only the forwarder's own is changed. */
static int
admit_group(const char *path, gid_t group, bool own_folder)
{
	char copy[SOCKET_PATH_SIZE];
	struct stat status;

	snprintf(copy, sizeof(copy), "%s", path);

	const char *folder = dirname(copy);

	if (lchown(path, (uid_t)-1, group) != 0 || chmod(path, GROUP_SOCKET_MODE) != 0 ||
	    stat(folder, &status) != 0)
		return -errno;
	if ((status.st_mode & (status.st_gid == group ? S_IXGRP : S_IXOTH)) != 0)
		return 0;
	if (!own_folder || chmod(folder, (status.st_mode & ALLPERMS) | S_IXGRP | S_IXOTH) != 0)
		LOG(WARNING, "the group cannot reach the socket; run 'chmod go+x %s'", folder);
	return 0;
}

static bool
is_in_own_folder(const char *path)
{
	char copy[SOCKET_PATH_SIZE];

	snprintf(copy, sizeof(copy), "%s", path);
	return strcmp(path, SYSTEM_SOCKET_PATH) == 0 || access(dirname(copy), F_OK) != 0;
}

int
listener_open(struct listener *listener, const char *path, const char *group_name,
	      struct text_error *error)
{
	bool own_folder = is_in_own_folder(path);
	gid_t group;

	if (listener_find_group(group_name, &group, error) != 0)
		return -EINVAL;
	listener->fd = socket(AF_UNIX, SOCKET_TYPE, 0);

	int result = listener->fd >= 0 ? claim(listener, path) : -errno;

	if (result == 0) {
		listener->path = path;
		if (group == NO_GROUP || (result = admit_group(path, group, own_folder)) == 0)
			return 0;
		listener_close(listener);
		return text_fail(
			error, "socket_error", NULL,
			"cannot give %s to the group %s: %s; the forwarder must be in that group, or have CAP_CHOWN",
			path, group_name, strerror(-result));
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
