/* SPDX-License-Identifier: BSD-3-Clause */
/* Iteration, with and without changes between pages. Each key's value is its id. */
#include "support.h"

#include <string.h>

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
	/* Pages that are larger than what one pass gathers. */
	scan_under_churn(700000, 70000, 10000);
}

struct listing {
	uint64_t *ids;
	size_t count;
};

static int
list_id(const void *key, uint64_t id, void *context)
{
	struct listing *listing = context;

	(void)key;
	listing->ids[listing->count++] = id;
	return 0;
}

static struct listing
list(const struct emoma *t)
{
	struct listing listing = {calloc(emoma_count(t), sizeof(*listing.ids)), 0};
	uint64_t cursor = 0;

	do
		assert_int_equal(emoma_scan(t, &cursor, 1000, list_id, &listing), 0);
	while (cursor);
	assert_int_equal(listing.count, emoma_count(t));
	return listing;
}

static struct emoma *
resized(struct emoma *t, size_t keys)
{
	struct emoma *successor = emoma_resize_prepare(t, emoma_cells_for(keys));

	assert_int_equal(emoma_resize_begin(t, successor), 0);
	assert_int_equal(emoma_resize_step(t, SIZE_MAX), 0);
	assert_int_equal(emoma_resize_end(t), 0);
	emoma_free(t);
	return successor;
}

#define LISTED_KEYS 60000

static void
test_a_listing_loads_into_a_table_that_grows(void **state)
{
	(void)state;
	for (int way = 0; way < 2; way++) {
		struct emoma *t = filled(13, emoma_cells_for(LISTED_KEYS), LISTED_KEYS);
		struct listing listing = list(t);
		size_t room = 500;

		for (unsigned id = 0; id < LISTED_KEYS; id++)
			assert_int_equal(delete_id(t, id), 0);
		t = resized(t, room);
		for (size_t i = 0; i < LISTED_KEYS; i++) {
			if (i == room)
				t = resized(t, room *= 2);
			assert_int_equal(
				insert_id(t, listing.ids[way == 1 ? i : LISTED_KEYS - 1 - i], 0),
				0);
		}
		free(listing.ids);
		emoma_free(t);
	}
}

static void
test_what_is_left_of_a_listing_shrinks_or_is_refilled(void **state)
{
	(void)state;
	for (int way = 0; way < 2; way++) {
		struct emoma *t = filled(13, emoma_cells_for(LISTED_KEYS), LISTED_KEYS);
		struct listing listing = list(t);

		for (size_t i = 0; i < LISTED_KEYS / 2; i++)
			assert_int_equal(delete_id(t, listing.ids[i]), 0);
		if (way == 1)
			t = resized(t, LISTED_KEYS / 2);
		for (unsigned i = 0; i < LISTED_KEYS / 2 && !(way == 1); i++)
			assert_int_equal(insert_id(t, LISTED_KEYS + i, 0), 0);
		assert_int_equal(emoma_check(t, NULL), 0);
		free(listing.ids);
		emoma_free(t);
	}
}

#define SCANS 6 /* more than a table keeps anything for */

/* Each begins after more keys have come, with the same first page as those before it. */
static void
test_scans_at_once_each_see_their_own_keys(void **state)
{
	struct emoma *t = filled(13, 40000, 20000);
	struct tally tallies[SCANS];
	uint64_t cursors[SCANS] = {0};
	unsigned keys[SCANS], going = 0;

	(void)state;
	for (unsigned round = 0; round == 0 || going != 0; round++) {
		if (round < 2 * SCANS && round % 2 == 0) {
			for (unsigned i = 0, id = emoma_count(t); i < 100; i++, id++)
				assert_int_equal(insert_id(t, id, id), 0);
			keys[round / 2] = emoma_count(t);
			tallies[round / 2] =
				(struct tally){.key_size = 13, .seen = calloc(1, 40000)};
			going |= 1U << round / 2;
		}
		for (unsigned i = 0; i < SCANS; i++) {
			if (going >> i & 1)
				assert_int_equal(emoma_scan(t, &cursors[i], i < 4 ? 5 : 300, note,
							    &tallies[i]),
						 0);
			going &= ~((cursors[i] == 0) << i);
		}
	}
	for (unsigned i = 0; i < SCANS; i++) {
		assert_null(memchr(tallies[i].seen, 0, keys[i]));
		free(tallies[i].seen);
	}
	emoma_free(t);
}

/* The two meet at one cursor, where the later one must not get what was gathered before it began.
 */
static void
test_a_scan_does_not_inherit_the_keys_of_an_older_one(void **state)
{
	struct emoma *t = filled(13, 20000, 5000);
	struct tally older = {.key_size = 13, .seen = calloc(1, 10000)};
	struct tally later = {.key_size = 13, .seen = calloc(1, 10000)};
	uint64_t meeting = 0, cursor = 0;

	(void)state;
	for (int page = 0; page < 100; page++)
		assert_int_equal(emoma_scan(t, &meeting, 1, note, &older), 0);
	for (unsigned id = 5000; id < 10000; id++)
		assert_int_equal(insert_id(t, id, id), 0);
	while (cursor != meeting)
		assert_int_equal(emoma_scan(t, &cursor, 1, note, &later), 0);
	assert_int_equal(emoma_scan(t, &meeting, 1, note, &older), 0);
	while (cursor != 0)
		assert_int_equal(emoma_scan(t, &cursor, 100, note, &later), 0);
	assert_int_equal(later.visits, 10000);
	free(older.seen);
	free(later.seen);
	emoma_free(t);
}

static int
stop_at_100(const void *key, uint64_t id, void *context)
{
	struct listing *listing = context;

	return list_id(key, id, context) ?: listing->count == 100;
}

static void
test_emptying_a_table_goes_over_it_once(void **state)
{
	struct emoma *t = filled(13, emoma_cells_for(LISTED_KEYS), LISTED_KEYS);
	uint64_t ids[100], position = 0, before;
	int stopped;

	(void)state;
	do {
		struct listing listing = {ids, 0};

		before = position;
		stopped = emoma_foreach_from(t, &position, stop_at_100, &listing);
		assert_true(position > before);
		for (size_t i = 0; i < listing.count; i++)
			assert_int_equal(delete_id(t, ids[i]), 0);
	} while (stopped);
	assert_int_equal(emoma_count(t), 0);
	emoma_free(t);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_pages_are_full_and_complete),
		cmocka_unit_test(test_a_visitor_can_stop),
		cmocka_unit_test(test_stable_keys_come_exactly_once),
		cmocka_unit_test(test_a_listing_loads_into_a_table_that_grows),
		cmocka_unit_test(test_what_is_left_of_a_listing_shrinks_or_is_refilled),
		cmocka_unit_test(test_scans_at_once_each_see_their_own_keys),
		cmocka_unit_test(test_emptying_a_table_goes_over_it_once),
		cmocka_unit_test(test_a_scan_does_not_inherit_the_keys_of_an_older_one),
	};

	return run_on_every_path(tests, COUNT_OF(tests));
}
