/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Where DPDK's log goes, and so the forwarder's. No thread waits for the reader: what it is not
 * ready for is kept, up to a limit, and what does not fit is counted.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <syslog.h>
#include <unistd.h>

#include "compat/dpdk_compat.h"
#include "containers/buffer.h"
#include "fwd/log/log.h"

#define BACKLOG_BYTES (256U << 10)

/* At the end, a reader that takes nothing for this long is given up. */
#define LAST_WAIT_MS 1000

static struct {
	pthread_mutex_t lock;
	int fd;
	int syslog_fd;
	bool to_journal;
	bool within_line;
	struct buffer backlog;
	unsigned lost;
} stream = {.lock = PTHREAD_MUTEX_INITIALIZER, .fd = STDERR_FILENO, .syslog_fd = -1};

/* Whether the file is systemd's journal; see $JOURNAL_STREAM in systemd.exec(5). */
static bool
is_journal(const struct stat *status)
{
	char ours[sizeof("18446744073709551615:18446744073709551615")];

	snprintf(ours, sizeof(ours), "%ju:%ju", (uintmax_t)status->st_dev,
		 (uintmax_t)status->st_ino);
	return strcmp(getenv("JOURNAL_STREAM") ?: "", ours) == 0;
}

/* If the reader has gone or the disk is full, the text is dropped. */
static void
write_backlog(int wait_ms)
{
	struct pollfd reader = {.fd = stream.fd, .events = POLLOUT};

	while (buffer_length(&stream.backlog) != 0 && poll(&reader, 1, wait_ms) > 0) {
		size_t size = RTE_MIN(buffer_length(&stream.backlog), (size_t)PIPE_BUF);
		ssize_t written = write(stream.fd, buffer_data(&stream.backlog), size);

		if (written < 0 && (errno == EAGAIN || errno == EINTR))
			return;
		buffer_take(&stream.backlog, written > 0 ? (size_t)written : size);
	}
}

static void
catch_up(int wait_ms)
{
	char note[96];

	write_backlog(wait_ms);
	if (stream.lost == 0 || buffer_length(&stream.backlog) != 0)
		return;
	snprintf(note, sizeof(note),
		 "emoma: warning: %u lines were lost while the log was not read\n", stream.lost);
	stream.lost = 0;
	buffer_add_text(&stream.backlog, note);
	write_backlog(wait_ms);
}

/* Like syslog(), but never blocks. */
static void
copy_to_syslog(int level, const char *text, size_t size)
{
	static const struct sockaddr_un address = {AF_UNIX, _PATH_LOG};
	char head[64];
	struct iovec parts[] = {{head, 0}, {(void *)text, size}};

	snprintf(head, sizeof(head), "<%d>emoma-fwd[%d]: ", LOG_DAEMON | level, getpid());
	parts[0].iov_len = strlen(head);
	sendmsg(stream.syslog_fd,
		&(struct msghdr){.msg_name = (void *)&address,
				 .msg_namelen = sizeof(address),
				 .msg_iov = parts,
				 .msg_iovlen = RTE_DIM(parts)},
		MSG_DONTWAIT);
}

static ssize_t
take_text(void *cookie __rte_unused, const char *text, size_t size)
{
	/* DPDK's levels are syslog's, plus one. */
	int level = RTE_MAX(rte_log_cur_msg_loglevel() - 1, 0), saved = errno;

	pthread_mutex_lock(&stream.lock);
	if (stream.syslog_fd >= 0)
		copy_to_syslog(level, text, size);
	if (stream.lost != 0 || buffer_length(&stream.backlog) + size > BACKLOG_BYTES) {
		stream.lost++;
	} else {
		if (stream.to_journal && !stream.within_line)
			buffer_add(&stream.backlog, (char[]){'<', (char)('0' + level), '>'}, 3);
		buffer_add(&stream.backlog, text, size);
		stream.within_line = size != 0 && text[size - 1] != '\n';
	}
	catch_up(0);
	pthread_mutex_unlock(&stream.lock);
	errno = saved;
	return (ssize_t)size;
}

static void
flush(int wait_ms)
{
	pthread_mutex_lock(&stream.lock);
	catch_up(wait_ms);
	pthread_mutex_unlock(&stream.lock);
}

void
log_flush(void)
{
	flush(0);
}

static void
flush_at_exit(void)
{
	flush(LAST_WAIT_MS);
}

void
log_open(void)
{
	FILE *file = fopencookie(NULL, "w", (cookie_io_functions_t){.write = take_text});
	struct stat status;

	if (file == NULL || fstat(STDERR_FILENO, &status) != 0)
		return;
	/* Opened anew, because whoever shares the old descriptor expects it to block. */
	if (S_ISFIFO(status.st_mode) || isatty(STDERR_FILENO))
		stream.fd = open("/proc/self/fd/2", O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	if (stream.fd < 0)
		stream.fd = STDERR_FILENO;
	stream.to_journal = is_journal(&status);
	if (DPDK_LOGS_TWICE && !stream.to_journal)
		stream.syslog_fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	rte_openlog_stream(file);
	atexit(flush_at_exit);
}
