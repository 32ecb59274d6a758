/* SPDX-License-Identifier: BSD-3-Clause */
/* A closed standard stream's number would go to the next file opened, and the log into that. */
#ifndef FWD_OS_STANDARD_STREAMS_H
#define FWD_OS_STANDARD_STREAMS_H

#include <fcntl.h>
#include <unistd.h>

static inline void
standard_streams_fill(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
		if (fcntl(fd, F_GETFD) < 0)
			open("/dev/null", O_RDWR);
	}
}

#endif
