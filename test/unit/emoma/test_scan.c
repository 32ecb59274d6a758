/* SPDX-License-Identifier: BSD-3-Clause */
/* Iteration, with and without changes between pages. Each key's value is its id. */
#include "support.h"

struct tally {
	size_t key_size;
	unsigned visits;
	unsigned stop_at;
	uint8_t *seen;
};

static int
note(const void *key, uint64_t id, void *context)
{
	struct tally *tally = context;

	assert_memory_equal(key, key_of(tally->key_size, id).bytes, tally->key_size);
	assert_int_equal(tally->seen[id]++, 0);
	return ++tally->visits == tally->stop_at ? 42 : 0;
}

static struct emoma *
filled(size_t key_size, size_t cells, unsigned keys)
{
	struct emoma *t = table_with(
		(struct emoma_params){.key_size = key_size, .value_size = 3, .cells = cells});

	for (unsigned id = 0; id < keys; id++)
		assert_int_equal(insert_id(t, id, id), 0);
	return t;
}

static void
test_pages_are_full_and_complete(void **state)
{
	const unsigned counts[] = {0, 1, 2, 130}, limits[] = {1, 7, 129, 130, UINT32_MAX};

	(void)state;
	for (size_t i = 0; i < COUNT_OF(counts) * COUNT_OF(limits); i++) {
		unsigned keys = counts[i % COUNT_OF(counts)], limit = limits[i / COUNT_OF(counts)];
		struct emoma *t = filled(37, 100, keys);
		struct tally tally = {.key_size = 37, .seen = (uint8_t[130]){0}};
		uint64_t cursor = 0;

		do {
			unsigned before = tally.visits;

			assert_int_equal(emoma_scan(t, &cursor, limit, note, &tally), 0);
			assert_true(!cursor || tally.visits - before == limit);
			assert_int_equal(cursor == 0, tally.visits == keys);
		} while (cursor);

		tally = (struct tally){.key_size = 37, .seen = (uint8_t[130]){0}};
		assert_int_equal(emoma_foreach(t, note, &tally), 0);
		assert_int_equal(tally.visits, keys);
		emoma_free(t);
	}
}

static void
test_a_visitor_can_stop(void **state)
{
	struct emoma *t = filled(13, 100, 90);
	struct tally tally = {.key_size = 13, .stop_at = 30, .seen = (uint8_t[90]){0}};
	uint64_t cursor = 0;

	(void)state;
	assert_int_equal(emoma_foreach(t, note, &tally), 42);
	assert_int_equal(tally.visits, 30);
	tally = (struct tally){.key_size = 13, .stop_at = 30, .seen = (uint8_t[90]){0}};
	assert_int_equal(emoma_scan(t, &cursor, 50, note, &tally), 42);
	assert_int_equal(tally.visits, 30);
	assert_int_equal(cursor, 0);
	assert_int_equal(emoma_scan(t, &cursor, 0, note, &tally), -EINVAL);
	emoma_free(t);
}

/* The lower half of the ids stay; the upper half are replaced, oldest first, between pages. */
static void
scan_under_churn(size_t cells, unsigned limit, unsigned churn)
{
	unsigned keys = cells * 96 / 100, oldest = keys / 2, next = keys;
	struct emoma *t = filled(13, cells, keys);
	struct tally tally = {.key_size = 13, .seen = calloc(1, 1 << 24)};
	uint64_t cursor = 0;

	do {
		assert_int_equal(emoma_scan(t, &cursor, limit, note, &tally), 0);
		for (unsigned i = 0; i < churn; i++, next++) {
			assert_int_equal(delete_id(t, oldest++), 0);
			assert_int_equal(insert_id(t, next, next), 0);
		}
		emoma_maintain(t, churn);
	} while (cursor);
	for (unsigned id = 0; id < keys / 2; id++)
		assert_int_equal(tally.seen[id], 1);
	free(tally.seen);
	emoma_free(t);
}

static void
test_stable_keys_come_exactly_once(void **state)
{
	(void)state;
	scan_under_churn(200, 3, 50);
	scan_under_churn(10000, 100, 300);
	/* Larger than the window of second buckets, so that a page reads only part of it. */
	scan_under_churn(700000, 70000, 10000);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_pages_are_full_and_complete),
		cmocka_unit_test(test_a_visitor_can_stop),
		cmocka_unit_test(test_stable_keys_come_exactly_once),
	};

	return run_on_every_path(tests, COUNT_OF(tests));
}
