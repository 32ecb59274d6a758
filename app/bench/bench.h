/* SPDX-License-Identifier: BSD-3-Clause */
/* The sub-commands, and what all of them use. */
#ifndef BENCH_BENCH_H
#define BENCH_BENCH_H

#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "args.h"
#include "eal.h"
#include "measure.h"
#include "report.h"

/* argv[0] is the sub-command's name. Each returns an exit status. */
int lookup_main(int argc, char **argv);
int update_main(int argc, char **argv);
int jansson_main(int argc, char **argv);
int forward_main(int argc, char **argv);
int addresses_main(int argc, char **argv);
int new_flows_main(int argc, char **argv);
int growth_main(int argc, char **argv);
int paper_main(int argc, char **argv);

/* Prints a message and exits with status 1. A wrong answer ends a benchmark this way. */
#define bench_fail(...) errx(EXIT_FAILURE, __VA_ARGS__)

/* Says on stderr what is being done. */
#define bench_progress(format, ...) fprintf(stderr, "... " format "\n", __VA_ARGS__)

/* calloc(), or bench_fail(). */
static inline void *
bench_alloc(size_t count, size_t size)
{
	void *memory = calloc(count ? count : 1, size);

	if (!memory)
		bench_fail("no memory for %zu items of %zu bytes", count, size);
	return memory;
}

#endif
