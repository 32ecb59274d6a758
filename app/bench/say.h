/* SPDX-License-Identifier: BSD-3-Clause */
/* What a benchmark says on stderr: its progress, and why it gives up. */
#ifndef BENCH_SAY_H
#define BENCH_SAY_H

#include <stddef.h>

/* Prints a message and exits with status 1. A wrong answer ends a benchmark this way. */
_Noreturn void bench_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* calloc(), or bench_fail(). */
void *bench_alloc(size_t count, size_t size);

/* Says on stderr what is being done. */
void bench_progress(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
