/* SPDX-License-Identifier: BSD-3-Clause */
/* A record's two tallies, and the records that are set aside for tracked flows. */
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>
#include <rte_ring.h>

#include "fwd/store/store.h"

#define WORKERS 2
#define PACKETS 20000000
#define LENGTH 60
#define TRACKED 50

static const struct rule counting = {.table = TABLE_L2, .flags = RULE_COUNT, .idle_timeout = 1};

static int
make_store(void **state)
{
	static const struct options options = {.capacity = {TRACKED, 1, 1}, .track = true};
	const struct store_params params = {&options, 0x1, 1, WORKERS, {.node = -1}};

	return store_create((struct store **)state, &params);
}

static int
free_store(void **state)
{
	store_free(*state);
	return 0;
}

static uint32_t
add_counting(struct store *store)
{
	uint64_t value;

	assert_int_equal(store_put(store, &counting, 0), REFUSAL_NONE);
	assert_true(store_find(store, &counting, &value));
	return value - VALUE_FIRST_RECORD;
}

static void
use(struct records *records, uint32_t index, unsigned worker, uint32_t now)
{
	record_use(&records->items[index], &records->shared[index], records->items[index].value,
		   worker, LENGTH, now);
}

static void
no_workers_use_is_lost_and_the_next_owner_inherits_none(void **state)
{
	struct store *store = *state;
	struct records *records = &store->records;
	uint32_t index = add_counting(store);

	use(records, index, 1, 5);
	use(records, index, 0, 9);
	use(records, index, 1, 7);
	assert_int_equal(records_counts(records, index).bytes, 3 * LENGTH);
	assert_int_equal(records_last_use(records, index), 9);
	do
		assert_true(store_remove(store, &counting, CAUSE_NONE));
	while (add_counting(store) != index);
	use(records, index, 0, 2);
	use(records, index, 1, 3);
	assert_int_equal(records_counts(records, index).packets, 2);
	assert_int_equal(records_last_use(records, index), 3);
}

struct counter {
	pthread_t thread;
	struct records *records;
	unsigned worker;
};

static void *
count_packets(void *argument)
{
	struct counter *counter = argument;

	for (unsigned i = 0; i < PACKETS; i++)
		use(counter->records, 0, counter->worker, 1);
	return NULL;
}

static void
workers_that_count_at_once_lose_nothing(void **state)
{
	struct store *store = *state;
	struct counter counters[WORKERS];

	assert_int_equal(add_counting(store), 0);
	for (unsigned i = 0; i < WORKERS; i++) {
		counters[i] = (struct counter){.records = &store->records, .worker = i};
		assert_int_equal(
			pthread_create(&counters[i].thread, NULL, count_packets, &counters[i]), 0);
	}
	for (unsigned i = 0; i < WORKERS; i++)
		pthread_join(counters[i].thread, NULL);
	assert_int_equal(records_counts(&store->records, 0).packets, WORKERS * PACKETS);
}

static void
tracked_flows_take_no_record_from_rules_and_wait_for_a_flush(void **state)
{
	struct store *store = *state;
	size_t taken = store_taken(store).records;

	for (uint64_t flow = 1; flow <= TRACKED; flow++)
		rte_ring_enqueue_elem(store->tables.flow_rings[0].of[TABLE_FLOW4],
				      (uint64_t[]){1, flow, 0}, flow_report_size(TABLE_FLOW4));
	store->hidden = 1U << TABLE_FLOW4;
	assert_int_equal(tracking_take_reports(store), 0);
	store->hidden = 0;
	assert_int_equal(tracking_take_reports(store), TRACKED);
	assert_int_equal(store->records.pool.live, TRACKED);
	assert_int_equal(store_taken(store).records, taken);
	assert_in_range(store->records.pool.size - TRACKED, CHANGE_MAX_RULES,
			store_limits(store).records);
}

int
main(void)
{
#define STORE_TEST(name) cmocka_unit_test_setup_teardown(name, make_store, free_store)
	const struct CMUnitTest tests[] = {
		STORE_TEST(no_workers_use_is_lost_and_the_next_owner_inherits_none),
		STORE_TEST(workers_that_count_at_once_lose_nothing),
		STORE_TEST(tracked_flows_take_no_record_from_rules_and_wait_for_a_flush),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
