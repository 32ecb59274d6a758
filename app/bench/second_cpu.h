/* SPDX-License-Identifier: BSD-3-Clause */
/* Work on a second CPU while lookups are timed: a steady writer, or another reader. */
#ifndef BENCH_SECOND_CPU_H
#define BENCH_SECOND_CPU_H

#include "contender.h"

/* The table holds the ids from `oldest` up to `next`. The writer replaces them oldest first. */
struct writer {
	const struct contender *target;
	uint64_t oldest, next;
	uint64_t rate; /* updates a second; an insert is one, and so is a delete */
	double seconds; /* spent writing, in all */
	uint64_t updates;
};

/* Only one may run at a time. Each returns once it has begun, and runs until second_cpu_stop(). */
void writer_start(struct writer *writer, uint64_t rate);
void second_reader_start(const struct contender *c, const struct stream *stream, unsigned burst);

void second_cpu_stop(void);

#endif
