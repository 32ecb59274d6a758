/* SPDX-License-Identifier: BSD-3-Clause */
/* The table against a plain array, over seeded random operations, with good and terrible hashes. */
#include "emoma/fingerprint.h"
#include "support.h"

#define MAX_IDS 1024

struct model {
	struct emoma *t;
	uint64_t random;
	unsigned ids;
	unsigned count;
	unsigned refusals;
	bool present[MAX_IDS];
	uint64_t value[MAX_IDS];
};

static unsigned
below(struct model *m, unsigned limit)
{
	return scale(random_next(&m->random), limit);
}

static void
compare_several(struct model *m, bool many)
{
	size_t size = m->t->shape.key_size;
	size_t stride = below(m, 2) ? size + below(m, 5) : (size + 15) / 16 * 16;
	unsigned n = 1 + below(m, many ? MANY_KEYS : EMOMA_MAX_BURST), ids[MANY_KEYS], hits = 0;
	size_t found_size = (n + 63) / 64 * sizeof(uint64_t);
	/* Exact sizes, so that a sanitizer sees any access past the end. */
	uint8_t *keys = malloc((n - 1) * stride + size);
	uint64_t *values = malloc(n * sizeof(*values)), *found = malloc(found_size);
	uint64_t expected[MANY_KEYS / 64] = {0};

	memset(keys, 0xa5, (n - 1) * stride + size);
	memset(found, 0xa5, found_size);
	for (unsigned i = 0; i < n; i++) {
		ids[i] = below(m, m->ids);
		memcpy(keys + i * stride, key_of(size, ids[i]).bytes, size);
		expected[i / 64] |= (uint64_t)m->present[ids[i]] << i % 64;
		hits += m->present[ids[i]];
	}
	if (many)
		assert_int_equal((below(m, 2) ? emoma_lookup_many : emoma_lookup_hits)(
					 m->t, keys, stride, n, values, found),
				 hits);
	else
		*found = emoma_lookup_burst(m->t, keys, stride, n, values);
	assert_memory_equal(found, expected, found_size);
	for (unsigned i = 0; i < n; i++)
		if (m->present[ids[i]])
			assert_int_equal(values[i], m->value[ids[i]]);
	free(keys);
	free(values);
	free(found);
}

static void
compare_single(struct model *m, unsigned id)
{
	uint64_t value;

	assert_int_equal(lookup_id(m->t, id, &value), m->present[id] ? 0 : -ENOENT);
	if (m->present[id])
		assert_int_equal(value, m->value[id]);
}

static void
compare_all(struct model *m)
{
	for (unsigned id = 0; id < m->ids; id++)
		compare_single(m, id);
	assert_int_equal(emoma_count(m->t), m->count);
	assert_sound(m->t);
}

static void
insert_one(struct model *m, unsigned id)
{
	const uint64_t choices[] = {0, UINT64_MAX, random_next(&m->random),
				    random_next(&m->random)};
	uint64_t value = choices[below(m, COUNT_OF(choices))] >> m->t->value_shift;
	uint64_t steps = stats_of(m->t).steps;
	int result = insert_id(m->t, id, value);

	assert_in_range(stats_of(m->t).steps - steps, 0, 2 * m->t->max_steps + 1);
	if (result == -ENOSPC && !m->present[id]) {
		if (m->refusals++ % 16 == 0)
			compare_all(m);
		return;
	}
	assert_int_equal(result, 0);
	m->count += !m->present[id];
	m->present[id] = true;
	m->value[id] = value;
}

static void
delete_one(struct model *m, unsigned id)
{
	assert_int_equal(delete_id(m->t, id), m->present[id] ? 0 : -ENOENT);
	m->count -= m->present[id];
	m->present[id] = false;
}

/* What the model says of one change of a batch, given whether the table refused it. */
static void
follow_change(struct model *m, unsigned id, uint64_t value, const struct emoma_change *change)
{
	bool present = m->present[id], deletes = change->kind == EMOMA_DELETE;

	if (change->result == -ENOSPC && !present && !deletes) {
		m->refusals++;
		return;
	}
	assert_int_equal(change->result, deletes && !present			? -ENOENT
					 : change->kind == EMOMA_ADD && present ? -EEXIST
										: 0);
	assert_int_equal(change->value,
			 present && change->kind != EMOMA_INSERT ? m->value[id] : value);
	if (change->result == 0) {
		m->count += !present - deletes;
		m->present[id] = !deletes;
		m->value[id] = value;
	}
}

static void
change_several(struct model *m, unsigned insert_percent)
{
	struct emoma_change changes[70];
	struct key keys[COUNT_OF(changes)];
	uint64_t values[COUNT_OF(changes)];
	unsigned ids[COUNT_OF(changes)], n = below(m, COUNT_OF(changes) + 1);

	for (unsigned i = 0; i < n; i++) {
		ids[i] = i && below(m, 8) == 0 ? ids[below(m, i)] : below(m, m->ids);
		keys[i] = key_of(m->t->shape.key_size, ids[i]);
		values[i] = random_next(&m->random) >> m->t->value_shift;
		changes[i] = (struct emoma_change){
			&keys[i], values[i],
			below(m, 100) < insert_percent ? below(m, 2) : EMOMA_DELETE, 1};
	}

	size_t failed = emoma_change_many(m->t, changes, n);

	for (unsigned i = 0; i < n; i++) {
		follow_change(m, ids[i], values[i], &changes[i]);
		failed -= changes[i].result != 0;
	}
	assert_int_equal(failed, 0);
}

/* Fills and drains the table in waves, empties it, and returns how many inserts it refused. */
static unsigned
exercise(struct emoma *t, unsigned ids, unsigned operations)
{
	struct model m = {.t = t, .random = t->random, .ids = ids};

	for (unsigned i = 0; i < operations; i++) {
		unsigned id = below(&m, ids), insert_percent = i / (3 * ids) % 2 ? 25 : 85;

		if (below(&m, 100) < insert_percent)
			insert_one(&m, id);
		else
			delete_one(&m, id);
		compare_single(&m, id);
		if (i % 8 == 0)
			compare_several(&m, i % 32 == 0);
		if (i % 97 == 0)
			change_several(&m, insert_percent);
		if (i % 61 == 0)
			emoma_maintain(t, below(&m, 16));
		if (i % 256 == 0)
			compare_all(&m);
	}
	assert_int_equal(stats_of(t).refusals, m.refusals);
	for (unsigned id = 0; id < ids; id++)
		delete_one(&m, id);
	compare_all(&m);
	assert_int_equal(stats_of(t).filter_bits_set, 0);
	emoma_free(t);
	return m.refusals;
}

static void
test_every_key_and_value_size(void **state)
{
	(void)state;
	for (size_t key_size = 1; key_size <= EMOMA_MAX_KEY_SIZE; key_size++)
		for (size_t value_size = 1; value_size <= EMOMA_MAX_VALUE_SIZE; value_size++)
			exercise(table_with((struct emoma_params){
					 .key_size = key_size,
					 .value_size = value_size,
					 .cells = 40,
					 .max_steps = 4,
					 .expect_misses = (key_size + value_size) % 2}),
				 64, 200);
}

static void
test_overfilled_tables(void **state)
{
	const size_t sizes[][2] = {{13, 3}, {37, 3}, {8, 8}, {1, 1}, {64, 8}};
	const size_t cells[] = {1, 4, 13, 100};

	(void)state;
	for (size_t i = 0; i < COUNT_OF(sizes) * COUNT_OF(cells) * 2; i++) {
		struct emoma *t = table_with((struct emoma_params){
			.key_size = sizes[i % COUNT_OF(sizes)][0],
			.value_size = sizes[i % COUNT_OF(sizes)][1],
			.cells = cells[i / COUNT_OF(sizes) % COUNT_OF(cells)],
			.policy = i / COUNT_OF(sizes) / COUNT_OF(cells),
			.max_steps = 10,
			.seed = i + 1,
			.expect_misses = i % 3 == 1,
		});

		assert_true(exercise(t, 256, 3000) > 0);
	}
}

static void
test_every_filter_width(void **state)
{
	(void)state;
	for (unsigned k = 1; k <= 8; k++)
		exercise(table_with((struct emoma_params){.key_size = 13,
							  .value_size = 3,
							  .cells = 600,
							  .filter_hashes = k,
							  .expect_misses = k % 2,
							  .max_steps = 10}),
			 750, 5000);
}

static void
test_smaller_filters(void **state)
{
	const unsigned blocks[][2] = {{2, 0}, {4, 0}, {0, 8}, {0, 4}};
	const size_t cells[] = {1, 20, 600};

	(void)state;
	for (unsigned i = 0; i < 2 * COUNT_OF(blocks) * COUNT_OF(cells); i++) {
		struct emoma *t = table_with((struct emoma_params){
			.key_size = 13,
			.value_size = 3,
			.cells = cells[i / COUNT_OF(blocks) % COUNT_OF(cells)],
			.policy = i / COUNT_OF(blocks) / COUNT_OF(cells),
			.filter_hashes = 1 + i % 3,
			.expect_misses = i % 5 < 2,
			.max_steps = 10,
			.block_buckets = blocks[i % COUNT_OF(blocks)][0],
			.block_bits = blocks[i % COUNT_OF(blocks)][1],
		});

		assert_int_equal(stats_of(t).filter_bits, stats_of(t).cells * (2 - i % 2));
		exercise(t, 750, 5000);
	}
}

static void
test_terrible_hashes(void **state)
{
	/* How many first buckets, and second buckets after each, the hash can give. */
	const uint32_t reach[][2] = {{1, 1}, {2, 1}, {3, 3}, {1, 255}, {4, 255}};

	(void)state;
	for (size_t i = 0; i < 2 * COUNT_OF(reach); i++) {
		struct emoma *t = table_with((struct emoma_params){.key_size = 13,
								   .value_size = 3,
								   .cells = 1024,
								   .policy = i % 2,
								   .expect_misses = i % 4 < 2,
								   .max_steps = 10});

		t->first_range = reach[i / 2][0];
		t->window = reach[i / 2][1];
		assert_true(exercise(t, 600, 4000) > 0);
	}
}

/* In a crowded table the searches of a batch get in each other's way, and a resize in theirs. */
static void
test_batches_at_high_load(void **state)
{
	(void)state;
	for (unsigned i = 0; i < 4; i++) {
		struct model m = {.random = i,
				  .ids = MAX_IDS,
				  .t = table_with((struct emoma_params){.key_size = i % 2 ? 13 : 37,
									.value_size = 3,
									.cells = 800,
									.expect_misses = i / 2})};

		for (unsigned round = 0; round < 1500; round++) {
			change_several(&m, m.count < 750 ? 100 : 60);
			if (round % 16 == 0)
				compare_all(&m);
		}

		struct emoma *successor = emoma_resize_prepare(m.t, 2000);

		assert_int_equal(emoma_resize_begin(m.t, successor), 0);
		while (emoma_resize_step(m.t, 4) > 0)
			change_several(&m, m.count < 750 ? 100 : 60);
		assert_int_equal(emoma_resize_end(m.t), 0);
		emoma_free(m.t);
		m.t = successor;
		compare_all(&m);
		emoma_free(m.t);
	}
}

/* A fingerprint only says that the bucket is worth reading. */
static void
test_keys_that_share_a_fingerprint(void **state)
{
	(void)state;
	for (unsigned i = 0; i < 2; i++) {
		struct emoma *t = table_with((struct emoma_params){.key_size = i ? 13 : 37,
								   .value_size = 3,
								   .cells = 8,
								   .expect_misses = true});
		struct key keys[MANY_KEYS] = {0};
		uint64_t values[MANY_KEYS], found[MANY_KEYS / 64];
		unsigned count = 0, print = 0;

		for (uint64_t id = 2; count < 8; id++) {
			struct item item;

			keys[count] = key_of(t->shape.key_size, id);
			t->kernel.read_key(t, &keys[count], &item);
			print = count ? print : fingerprint(item.site.tag);
			count += fingerprint(item.site.tag) == print;
		}
		for (unsigned k = 0; k < 6; k++)
			assert_int_equal(emoma_insert(t, &keys[k], k), 0);
		for (unsigned n = 8; n <= MANY_KEYS; n *= 6) {
			lookup_keys(t, keys, n, values, found);
			assert_int_equal(found[0], 0x3f);
			for (unsigned k = 0; k < 6; k++)
				assert_int_equal(values[k], k);
		}
		emoma_free(t);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_every_key_and_value_size),
		cmocka_unit_test(test_overfilled_tables),
		cmocka_unit_test(test_every_filter_width),
		cmocka_unit_test(test_smaller_filters),
		cmocka_unit_test(test_terrible_hashes),
		cmocka_unit_test(test_batches_at_high_load),
		cmocka_unit_test(test_keys_that_share_a_fingerprint),
	};

	return run_on_every_path(tests, COUNT_OF(tests));
}
