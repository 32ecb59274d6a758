/* SPDX-License-Identifier: BSD-3-Clause */
/* The forwarder's log: rte_log, with a limit on how often each call site may write. */
#ifndef FWD_LOG_LOG_H
#define FWD_LOG_LOG_H

#include <stdatomic.h>
#include <stdint.h>

#include <rte_log.h>

struct log_limit {
	_Atomic int64_t window; /* which interval of time `lines` belongs to */
	_Atomic uint32_t lines;
	_Atomic uint32_t held_back;
};

/* Before the EAL starts. From then on no line waits for the log's reader. */
void log_open(void);

/* Writes what the reader was not ready for earlier, as far as it is now. */
void log_flush(void);

/* `limit` may be NULL. Control characters in the text are escaped, and a newline is added. */
__attribute__((format(printf, 3, 4))) void log_write(struct log_limit *limit, uint32_t level,
						     const char *format, ...);

/*
 * LOG(WARNING, "port %u is down", id). Any thread but a worker may log, before the EAL starts too.
 * A call site that writes too often is held back, and later says by how many lines.
 */
#define LOG(level, ...)                                               \
	do {                                                          \
		static struct log_limit site_limit;                   \
		log_write(&site_limit, RTE_LOG_##level, __VA_ARGS__); \
	} while (0)

/* For lines whose number the configuration bounds, such as one a port at start-up. */
#define LOG_ALWAYS(level, ...) log_write(NULL, RTE_LOG_##level, __VA_ARGS__)

#endif
