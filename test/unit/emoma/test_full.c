/* SPDX-License-Identifier: BSD-3-Clause */
/* A full table loses nothing, and a table sized for N keys holds N. Values are ids. */
#include "emoma/filter.h"
#include "support.h"

static struct emoma *
ipv4_table(size_t cells, enum emoma_policy policy, uint64_t seed)
{
	return table_with((struct emoma_params){
		.key_size = 13, .value_size = 3, .cells = cells, .policy = policy, .seed = seed});
}

static void
assert_holds(const struct emoma *t, unsigned from, unsigned to, unsigned added)
{
	for (unsigned id = from; id < to; id++) {
		uint64_t value;

		assert_int_equal(lookup_id(t, id, &value), 0);
		assert_int_equal(value, id + added);
	}
	assert_int_equal(emoma_count(t), to - from);
	assert_sound(t);
}

static unsigned
fill_until_refused(struct emoma *t, unsigned id)
{
	for (;; id++) {
		uint64_t steps = stats_of(t).steps;
		int result = insert_id(t, id, id);

		assert_in_range(stats_of(t).steps - steps, 0, 2 * t->max_steps + 1);
		if (result) {
			assert_int_equal(result, -ENOSPC);
			assert_int_equal(lookup_id(t, id, NULL), -ENOENT);
			return id;
		}
	}
}

static void
check_behaviour_when_full(struct emoma *t, unsigned held)
{
	assert_holds(t, 0, held, 0);

	for (unsigned id = 0; id < held; id++)
		assert_int_equal(insert_id(t, id, id + 1), 0);
	assert_holds(t, 0, held, 1);

	/* Whichever key leaves, it can come back. */
	for (unsigned id = 0; id < held; id += 1 + held / 200) {
		assert_int_equal(delete_id(t, id), 0);
		assert_int_equal(insert_id(t, id, id + 1), 0);
	}
	assert_holds(t, 0, held, 1);

	/* Deletes make room for new keys too. */
	for (unsigned id = 0; id < held; id++)
		assert_int_equal(id < held / 2 ? delete_id(t, id) : insert_id(t, id, id), 0);

	unsigned end = fill_until_refused(t, held);

	assert_true(end - held >= held / 4);
	assert_holds(t, held / 2, end, 0);
	emoma_free(t);
}

static void
test_full_with_a_good_hash(void **state)
{
	(void)state;
	for (unsigned policy = 0; policy < 2; policy++) {
		struct emoma *t = ipv4_table(8192, policy, 1);
		unsigned held = fill_until_refused(t, 0);

		assert_in_range(held, 8192 * 97 / 100, 8192 + EMOMA_STASH_SIZE + 1);
		check_behaviour_when_full(t, held);
	}
}

static void
test_full_with_two_buckets_for_everything(void **state)
{
	(void)state;
	for (unsigned policy = 0; policy < 2; policy++) {
		struct emoma *t = ipv4_table(8192, policy, 1);

		t->first_range = t->window = 1;

		unsigned held = fill_until_refused(t, 0);

		assert_in_range(held, EMOMA_STASH_SIZE + CELLS, EMOMA_STASH_SIZE + 2 * CELLS + 1);
		check_behaviour_when_full(t, held);
	}
}

static void
test_full_with_saturated_counters(void **state)
{
	(void)state;
	for (unsigned policy = 0; policy < 2; policy++) {
		struct emoma *t = ipv4_table(8192, policy, 1);

		/* Every key shares one filter block, and has all the room it wants elsewhere. */
		t->first_range = 1;

		unsigned held = fill_until_refused(t, 0);

		assert_true(filter_saturated(t, &(struct site){.bits = UINT16_MAX}));
		check_behaviour_when_full(t, held);
	}
}

static void
test_small_capacities_hold(void **state)
{
	(void)state;
	for (unsigned keys = 1; keys < 5000; keys += 1 + keys / 16) {
		struct emoma *t = ipv4_table(emoma_cells_for(keys), EMOMA_POLICY_LOOKAHEAD, keys);

		for (unsigned id = 0; id < 3 * keys; id++) {
			if (id >= keys)
				assert_int_equal(delete_id(t, id - keys), 0);
			assert_int_equal(insert_id(t, id, id), 0);
		}
		assert_holds(t, 2 * keys, 3 * keys, 0);
		assert_in_range(stats_of(t).stash_peak, 0, EMOMA_STASH_SIZE / 4);
		emoma_free(t);
	}
}

static void
test_bytes_per_ipv4_rule(void **state)
{
	(void)state;
	for (size_t keys = 16384; keys <= (size_t)1 << 30; keys = keys * 3 / 2) {
		struct emoma_params params = {
			.key_size = 13, .value_size = 3, .cells = emoma_cells_for(keys)};

		assert_in_range(emoma_memory_size(&params), 16 * keys, 21 * keys);
	}
}

static void
test_maintenance_empties_the_stash_and_scrubs(void **state)
{
	struct emoma *t = ipv4_table(8192, EMOMA_POLICY_LOOKAHEAD, 1);
	unsigned held = fill_until_refused(t, 0);

	(void)state;
	for (unsigned id = 0; id < held / 2; id++)
		assert_int_equal(delete_id(t, id), 0);

	struct emoma_stats before = stats_of(t);

	for (unsigned i = 0; i < 20000; i++)
		emoma_maintain(t, 1);

	struct emoma_stats after = stats_of(t);

	assert_true(before.stash > 0);
	assert_int_equal(after.stash, 0);
	assert_true(after.scrubbed > before.in_second / 3);
	assert_true(after.in_second < before.in_second * 2 / 3);
	assert_holds(t, held / 2, held, 0);
	emoma_free(t);
}

static void
test_stuck_keys_back_off(void **state)
{
	struct emoma *t = ipv4_table(8192, EMOMA_POLICY_LOOKAHEAD, 1);
	unsigned id = 2;

	(void)state;
	/* Nine keys that share two buckets: one of them can never be placed. */
	t->window = 1;
	for (unsigned stuck = 0; stuck < 2 * CELLS + 1; id++) {
		struct emoma_explanation e;

		emoma_explain(t, key_of(13, id).bytes, &e);
		if (e.first_bucket == 0) {
			assert_int_equal(insert_id(t, id, 0), 0);
			stuck++;
		}
	}

	uint64_t steps = stats_of(t).steps;

	for (unsigned end = id + 10000; id < end; id++) {
		assert_int_equal(insert_id(t, id, 0), 0);
		assert_int_equal(delete_id(t, id), 0);
	}
	assert_true(stats_of(t).stash > 0);
	/* Without back-off, every insert would take max_steps. */
	assert_in_range(stats_of(t).steps - steps, 10000, 20000);
	emoma_free(t);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_full_with_a_good_hash),
		cmocka_unit_test(test_full_with_two_buckets_for_everything),
		cmocka_unit_test(test_full_with_saturated_counters),
		cmocka_unit_test(test_small_capacities_hold),
		cmocka_unit_test(test_bytes_per_ipv4_rule),
		cmocka_unit_test(test_maintenance_empties_the_stash_and_scrubs),
		cmocka_unit_test(test_stuck_keys_back_off),
	};

	return run_on_every_path(tests, COUNT_OF(tests));
}
