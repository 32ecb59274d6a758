/* SPDX-License-Identifier: BSD-3-Clause */
/* Clocks, random numbers and summaries of samples. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "measure.h"

static int
compare_doubles(const void *a, const void *b)
{
	double x = *(const double *)a, y = *(const double *)b;

	return (x > y) - (x < y);
}

void
samples_sort(double samples[], size_t count)
{
	qsort(samples, count, sizeof(*samples), compare_doubles);
}

struct spread
spread_of(const double samples[], size_t count)
{
	double sorted[MAX_ROUNDS];

	memcpy(sorted, samples, count * sizeof(*samples));
	samples_sort(sorted, count);
	return (struct spread){(sorted[(count - 1) / 2] + sorted[count / 2]) / 2, sorted[0],
			       sorted[count - 1]};
}

struct spread
spread_of_ratios(const double a[], const double b[], size_t count)
{
	double ratios[MAX_ROUNDS];

	for (size_t i = 0; i < count; i++)
		ratios[i] = a[i] / b[i];
	return spread_of(ratios, count);
}

void
spread_report(json_t *row, const char *name, struct spread spread)
{
	char key[80];

	json_object_set_new(row, name, json_real(spread.median));
	snprintf(key, sizeof(key), "%s_min", name);
	json_object_set_new(row, key, json_real(spread.min));
	snprintf(key, sizeof(key), "%s_max", name);
	json_object_set_new(row, key, json_real(spread.max));
}

double
seconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec * 1e-9;
}

/* The finaliser of Austin Appleby's MurmurHash3, which is unrelated to any table's hash. */
uint64_t
mix64(uint64_t x)
{
	x = (x ^ x >> 33) * UINT64_C(0xff51afd7ed558ccd);
	x = (x ^ x >> 33) * UINT64_C(0xc4ceb9fe1a85ec53);
	return x ^ x >> 33;
}

uint64_t
random_below(uint64_t *state, uint64_t limit)
{
	*state += UINT64_C(0xd1342543de82ef95);
	return (unsigned __int128)mix64(*state) * limit >> 64;
}

double
random_fraction(uint64_t *state)
{
	return random_below(state, UINT64_C(1) << 53) * 0x1p-53;
}
