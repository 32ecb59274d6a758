/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A lookup reads one bucket: the one the filter names. With summaries, most misses read
 * none. Runs on the traced build.
 */
#include "emoma/bucket.h"
#include "support.h"
#include "trace.h"

#define TABLE_CELLS 2048
#define BUCKETS (TABLE_CELLS / CELLS)

static struct {
	const struct emoma *t;
	unsigned bytes_read[BUCKETS];
	unsigned prefetches[BUCKETS];
	unsigned forbidden; /* stores to the table, and reads of the writer's own memory */
} seen;

static void
record(enum access access, const char *address, size_t size)
{
	const struct emoma *t = seen.t;
	size_t bucket_size = t->shape.cell_words * ROW_SIZE;
	const char *end = (const char *)t + t->stats.memory_bytes;

	if (!address_within(address, t, end))
		return;
	seen.forbidden += access == ACCESS_STORE || address_within(address, t->occupancy, end);
	if (!address_within(address, t->buckets, t->occupancy))
		return;

	size_t offset = address - (const char *)t->buckets;

	seen.forbidden += offset % bucket_size + size > bucket_size;
	if (access == ACCESS_PREFETCH)
		seen.prefetches[offset / bucket_size]++;
	else
		seen.bytes_read[offset / bucket_size] += size;
}

static void
check_lookup(const struct emoma *t, unsigned first_id, unsigned n, unsigned present)
{
	size_t bucket_size = t->shape.cell_words * ROW_SIZE;
	unsigned lookups[BUCKETS] = {0};
	static struct key keys[MANY_KEYS];
	uint64_t values[MANY_KEYS], found[MANY_KEYS / 64] = {0}, expected[MANY_KEYS / 64] = {0};

	for (unsigned i = 0; i < n; i++) {
		struct emoma_explanation e;

		keys[i] = key_of(t->shape.key_size, first_id + i);
		emoma_explain(t, &keys[i], &e);
		lookups[e.filter_positive ? e.second_bucket : e.first_bucket]++;
		expected[i / 64] |= (uint64_t)(first_id + i < present) << i % 64;
	}

	memset(&seen, 0, sizeof(seen));
	seen.t = t;
	trace_hook = record;
	lookup_keys(t, keys, n, values, found);
	trace_hook = NULL;

	assert_memory_equal(found, expected, sizeof(found));
	assert_int_equal(seen.forbidden, 0);
	for (unsigned bucket = 0; bucket < BUCKETS; bucket++) {
		/* At least a row, or the trace is broken. The row of values may be loaded twice. */
		assert_in_range(seen.bytes_read[bucket], lookups[bucket] * ROW_SIZE,
				lookups[bucket] * (bucket_size + ROW_SIZE));
		assert_true(lookups[bucket] || !seen.prefetches[bucket]);
	}
}

static void
check_table(size_t key_size, size_t value_size, unsigned keys)
{
	struct emoma *t = table_with((struct emoma_params){.key_size = key_size,
							   .value_size = value_size,
							   .cells = TABLE_CELLS,
							   .max_steps = 5});

	for (unsigned id = 0; id < keys; id++)
		assert_int_equal(insert_id(t, id, 1), 0);
	assert_true(stats_of(t).in_second > 0);
	assert_true(keys < TABLE_CELLS || stats_of(t).stash > 0);

	for (unsigned id = 0; id < 2 * keys; id++)
		check_lookup(t, id, 1, keys);
	for (unsigned id = 0, n = 1; id < 2 * keys; id += n, n = n % EMOMA_MAX_BURST + 1)
		check_lookup(t, id, n, keys);
	for (unsigned id = 0; id < 2 * keys; id += MANY_KEYS / 2)
		check_lookup(t, id, MANY_KEYS - id % 100, keys);
	assert_int_equal(stats_of(t).retries, 0);
	emoma_free(t);
}

static void
test_hits_misses_and_stashed_keys(void **state)
{
	const size_t sizes[][2] = {{13, 3}, {37, 3}, {8, 8}, {16, 8}, {4, 4}, {20, 8}, {64, 8}};

	(void)state;
	for (size_t i = 0; i < COUNT_OF(sizes); i++) {
		check_table(sizes[i][0], sizes[i][1], TABLE_CELLS * 9 / 10);
		check_table(sizes[i][0], sizes[i][1], TABLE_CELLS);
	}
}

/* Of the buckets, for each key, in calls of n. */
static double
bytes_read_for_each(const struct emoma *t, unsigned first_id, unsigned count, unsigned n)
{
	static struct key keys[MANY_KEYS];
	uint64_t values[MANY_KEYS], found[MANY_KEYS / 64];
	unsigned bytes = 0, done = 0;

	memset(&seen, 0, sizeof(seen));
	seen.t = t;
	for (; done + n <= count; done += n) {
		for (unsigned i = 0; i < n; i++)
			keys[i] = key_of(t->shape.key_size, first_id + done + i);
		trace_hook = record;
		lookup_keys(t, keys, n, values, found);
		trace_hook = NULL;
	}
	assert_int_equal(seen.forbidden, 0);
	for (unsigned bucket = 0; bucket < BUCKETS; bucket++)
		bytes += seen.bytes_read[bucket];
	return (double)bytes / done;
}

static void
test_summaries_spare_the_bucket(void **state)
{
	const size_t sizes[][2] = {{13, 3}, {37, 3}, {8, 8}, {64, 8}};
	const unsigned keys = TABLE_CELLS * 9 / 10, calls[] = {1, 4, 40, MANY_KEYS};

	(void)state;
	for (size_t i = 0; i < COUNT_OF(sizes); i++) {
		struct emoma *t = table_with((struct emoma_params){.key_size = sizes[i][0],
								   .value_size = sizes[i][1],
								   .cells = TABLE_CELLS,
								   .expect_misses = true});
		unsigned bucket_bytes = t->shape.cell_words * ROW_SIZE;

		for (unsigned id = 0; id < keys; id++)
			assert_int_equal(insert_id(t, id, 1), 0);
		for (size_t c = 0; c < COUNT_OF(calls); c++) {

			assert_in_range(bytes_read_for_each(t, 0, keys, calls[c]), ROW_SIZE,
					bucket_bytes + ROW_SIZE);
			assert_true(bytes_read_for_each(t, keys, keys, calls[c]) <
				    bucket_bytes / 10.0);
		}
		emoma_free(t);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(test_hits_misses_and_stashed_keys),
					   cmocka_unit_test(test_summaries_spare_the_bucket)};

	return run_on_every_path(tests, COUNT_OF(tests));
}
