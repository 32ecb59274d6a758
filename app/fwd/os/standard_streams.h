/* SPDX-License-Identifier: BSD-3-Clause */
/* Opens /dev/null for a closed standard stream, or the log could be written into the next file. */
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
