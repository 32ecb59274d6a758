/* SPDX-License-Identifier: BSD-3-Clause */
/* mkdir -p, and flushing the names that lead to a folder. */
#include "fwd/os/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define PARENT_MODE 0755

static int
make_one(const char *path, mode_t mode)
{
	if (access(path, F_OK) == 0)
		return 0;
	return mkdir(path, mode) == 0 || errno == EEXIST ? 0 : -errno;
}

/* A parent that we may pass through but not read cannot be flushed, and is usable all the same. */
static int
sync_folder(int path_fd)
{
	int fd = openat(path_fd, ".", O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return 0;

	int result = fsync(fd) == 0 || errno == EINVAL || errno == EROFS ? 0 : -errno;

	close(fd);
	return result;
}

int
folder_sync_path(int folder)
{
	struct stat below, above;
	int parent = openat(folder, "..", O_PATH | O_CLOEXEC), result = 0;

	if (fstat(folder, &below) != 0)
		result = -errno;
	/* The file system's top folder has no name within it. */
	while (result == 0 && parent >= 0 && fstat(parent, &above) == 0 &&
	       above.st_dev == below.st_dev && above.st_ino != below.st_ino) {
		int next = openat(parent, "..", O_PATH | O_CLOEXEC);

		result = sync_folder(parent);
		close(parent);
		parent = next;
		below = above;
	}
	if (parent >= 0)
		close(parent);
	return result;
}

int
folder_make(const char *path, mode_t mode)
{
	char part[PATH_MAX] = "";
	size_t length = strlen(path);

	if (length >= sizeof(part))
		return -ENAMETOOLONG;
	while (length > 1 && path[length - 1] == '/')
		length--;
	for (size_t i = 0; i < length; i++) {
		int result = i != 0 && path[i] == '/' ? make_one(part, PARENT_MODE) : 0;

		if (result != 0)
			return result;
		part[i] = path[i];
	}
	return make_one(part, mode);
}
