/* SPDX-License-Identifier: BSD-3-Clause */
/* What every benchmark uses: options, DPDK's memory, statistics and the report. */
#ifndef BENCH_BENCH_H
#define BENCH_BENCH_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "emoma/emoma.h"

#define EXIT_USAGE 2
#define KILO ((uint64_t)1 << 10)
#define MEGA ((uint64_t)1 << 20)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* The sub-commands. argv[0] is the sub-command's name; each returns an exit status. */
int lookup_main(int argc, char **argv);
int update_main(int argc, char **argv);
int jansson_main(int argc, char **argv);
int forward_main(int argc, char **argv);
int paper_main(int argc, char **argv);

/* Prints a message and exits with status 1. A wrong answer ends a benchmark this way. */
_Noreturn void bench_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* calloc(), or bench_fail(). */
void *bench_alloc(size_t count, size_t size);

/* Says on stderr what is being done. */
void bench_progress(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* args.c */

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
};

/*
 * Parses a sub-command's options along with --quick, --format and --help, and returns whether
 * --quick was given. Exits after --help or wrong usage.
 */
bool args_parse(int argc, char **argv, const char *about, const struct bench_option options[]);

/* report.c */

enum report_format {
	REPORT_TEXT,
	REPORT_CSV,
	REPORT_JSON,
};

void report_set_format(enum report_format format);

/* Records a condition of the run, such as the kind of memory. Takes the reference. */
void report_note(const char *name, json_t *value);

/* Adds a flat object to the named table, and takes the reference. */
void report_row(const char *table, json_t *row);

/* Writes everything to stdout. main() does this when a sub-command succeeds. */
void report_print(void);

/* measure.c */

#define MAX_ROUNDS 99

struct spread {
	double median, min, max;
};

/* Sorts the samples. */
struct spread spread_of(double samples[], size_t count);

/* Of a[i] / b[i], for at most MAX_ROUNDS rounds: each round's ratio saw the same machine. */
struct spread spread_of_ratios(const double a[], const double b[], size_t count);

/* Sets NAME, NAME_min and NAME_max in a row. */
void spread_report(json_t *row, const char *name, struct spread spread);

double seconds_now(void);

/* A good 64-bit permutation, and seeded random numbers made from it. */
uint64_t mix64(uint64_t x);
uint64_t random_below(uint64_t *state, uint64_t limit);
double random_fraction(uint64_t *state);

/* eal.c */

/*
 * Starts DPDK with no port and this much memory: hugepages if enough are free, else ordinary
 * pages. Pins the caller to one CPU, and has one worker lcore, on another CPU if there is one.
 */
void eal_start(size_t bytes);

/* Gives a table DPDK's heap, where the peers have their memory too. */
struct emoma_allocator eal_allocator(void);

/* Zeroed memory from that heap, or bench_fail(). Free it with rte_free(). */
void *eal_alloc(size_t bytes);

#endif
