/* SPDX-License-Identifier: BSD-3-Clause */
/* Creates a temporary file, and unlinks it at once. */
#include "containers/scratch_file.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

const char *
scratch_folder(void)
{
	const char *folder = getenv("TMPDIR");

	return folder != NULL && folder[0] != '\0' ? folder : "/var/tmp";
}

FILE *
scratch_file_open(void)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/emoma-XXXXXX", scratch_folder());

	int fd = mkostemp(path, O_CLOEXEC);

	if (fd < 0)
		return NULL;
	unlink(path);

	FILE *file = fdopen(fd, "w+");

	if (file == NULL)
		close(fd);
	return file;
}
