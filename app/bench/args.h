/* SPDX-License-Identifier: BSD-3-Clause */
/* A sub-command's options, as a table. */
#ifndef BENCH_ARGS_H
#define BENCH_ARGS_H

#include <stdbool.h>
#include <stdint.h>

#define EXIT_USAGE 2
#define KILO ((uint64_t)1 << 10)
#define MEGA ((uint64_t)1 << 20)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#define MAX_LIST 16

/* An option's values: numbers (k is 1024, M is 1024k), or indexes into its choices. */
struct list {
	unsigned count;
	uint64_t item[MAX_LIST];
};

struct bench_option {
	const char *name; /* NULL ends a table of options */
	const char *help;
	struct list *values;
	const char *normal; /* the default, as it would be typed */
	const char *quick; /* the default under --quick, if that differs */
	const char *const *choices; /* ends with NULL; without it the values are numbers */
	uint64_t min, max; /* of numbers */
	bool many; /* takes a comma-separated list */
	const char **file; /* it takes a path and no values, and has no default */
};

/*
 * Parses a sub-command's options along with --quick, --format and --help, and returns whether
 * --quick was given. Exits after --help or wrong usage.
 */
bool args_parse(int argc, char **argv, const char *about, const struct bench_option options[]);

#endif
