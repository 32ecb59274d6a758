/* SPDX-License-Identifier: BSD-3-Clause */
/* A writer on the worker lcore that changes a table at a steady rate while it is being read. */
#ifndef BENCH_WRITER_H
#define BENCH_WRITER_H

#include <stdatomic.h>

#include "contender.h"

/* The table holds the ids from `oldest` up to `next`. The writer replaces them oldest first. */
struct writer {
	const struct contender *target;
	uint64_t oldest, next;
	uint64_t rate; /* updates a second; an insert is one, and so is a delete */
	double seconds; /* spent writing, in all */
	uint64_t updates;
	atomic_bool running, stop;
};

void writer_start(struct writer *writer, uint64_t rate);
void writer_stop(struct writer *writer);

#endif
