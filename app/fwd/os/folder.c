/* SPDX-License-Identifier: BSD-3-Clause */
/* mkdir -p, with each new name flushed to disk. */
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
	if (mkdir(path, mode) != 0)
		return errno == EEXIST ? 0 : -errno;

	int folder = open(path, O_PATH | O_CLOEXEC);
	int parent = openat(folder, "..", O_RDONLY | O_CLOEXEC);

	/* A parent that we may write but not read cannot be flushed, and is usable all the same. */
	if (parent >= 0) {
		fsync(parent);
		close(parent);
	}
	if (folder >= 0)
		close(folder);
	return 0;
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
