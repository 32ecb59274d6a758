/* SPDX-License-Identifier: BSD-3-Clause */
/* Clocks, random numbers and summaries of samples. */
#ifndef BENCH_MEASURE_H
#define BENCH_MEASURE_H

#include <jansson.h>
#include <stdint.h>

#define MAX_ROUNDS 99

struct spread {
	double median, min, max;
};

void samples_sort(double samples[], size_t count);

/* Of at most MAX_ROUNDS samples. */
struct spread spread_of(const double samples[], size_t count);

/* Of a[i] / b[i], for at most MAX_ROUNDS rounds: each round's ratio saw the same machine. */
struct spread spread_of_ratios(const double a[], const double b[], size_t count);

/* Sets NAME, NAME_min and NAME_max in a row. */
void spread_report(json_t *row, const char *name, struct spread spread);

double seconds_now(void);

/* A good 64-bit permutation, and seeded random numbers made from it. */
uint64_t mix64(uint64_t x);
uint64_t random_below(uint64_t *state, uint64_t limit);
double random_fraction(uint64_t *state);

#endif
