/* SPDX-License-Identifier: BSD-3-Clause */
/* The edges of the public calls: parameters, memory, key bounds, and the invariant check. */
#include <numaif.h>
#include <sys/mman.h>
#include <unistd.h>

#include "support.h"

#define AES_DIGEST UINT64_C(0x1f9bf274ad47708f)

static const struct emoma_params ipv4 = {.key_size = 13, .value_size = 3, .cells = 1000};

static void
assert_refused(struct emoma_params params, int error)
{
	errno = 0;
	assert_null(emoma_create(&params));
	assert_int_equal(errno, error);
}

#define ASSERT_INVALID(field, value)               \
	do {                                       \
		struct emoma_params params = ipv4; \
		params.field = value;              \
		assert_refused(params, EINVAL);    \
	} while (0)

struct heap {
	size_t limit;
	size_t held;
};

static void *
heap_alloc(size_t size, size_t align, void *context)
{
	struct heap *heap = context;

	if (size > heap->limit)
		return NULL;
	heap->held += size;
	return memset(aligned_alloc(align, size), 0x5a, size);
}

static void
heap_free(void *memory, size_t size, void *context)
{
	((struct heap *)context)->held -= size;
	free(memory);
}

static void
test_bad_parameters(void **state)
{
	(void)state;
	assert_null(emoma_create(NULL));
	ASSERT_INVALID(key_size, 0);
	ASSERT_INVALID(key_size, 65);
	ASSERT_INVALID(value_size, 0);
	ASSERT_INVALID(value_size, 9);
	ASSERT_INVALID(cells, 0);
	ASSERT_INVALID(cells, SIZE_MAX);
	ASSERT_INVALID(cells, emoma_cells_for(SIZE_MAX));
	ASSERT_INVALID(path, 99);
	ASSERT_INVALID(policy, 99);
	ASSERT_INVALID(filter_hashes, 9);
	ASSERT_INVALID(explore, 1.5);
	ASSERT_INVALID(numa, EMOMA_NODE(999));
	ASSERT_INVALID(allocator.alloc, heap_alloc);
	ASSERT_INVALID(reserved[1], 2);
	ASSERT_INVALID(reserved[1], 1 << 16);
	ASSERT_INVALID(reserved[3], 1);
	ASSERT_INVALID(block_buckets, 3);
	ASSERT_INVALID(block_buckets, 8);
	ASSERT_INVALID(block_bits, 2);
	ASSERT_INVALID(block_bits, 5);
	ASSERT_INVALID(block_bits, 32);

	assert_refused((struct emoma_params){13, 3, 1000, .block_buckets = 2, .block_bits = 8},
		       EINVAL);
}

static void
test_add_replaces_nothing(void **state)
{
	struct emoma *t = table_with(ipv4);
	uint64_t value = 0;

	(void)state;
	for (uint64_t id = 0; id < 3; id++) {
		struct key key = key_of(ipv4.key_size, id);

		assert_int_equal(emoma_add(t, &key, 7 + id, &value), 0);
		assert_int_equal(emoma_add(t, &key, 1, NULL), -EEXIST);
		assert_int_equal(emoma_add(t, &key, 1, &value), -EEXIST);
		assert_int_equal(value, 7 + id);
	}
	assert_int_equal(emoma_count(t), 3);
	emoma_free(t);
}

static void
test_value_must_fit(void **state)
{
	struct emoma *t = table_with(ipv4);
	uint64_t value;

	(void)state;
	assert_int_equal(insert_id(t, 7, 0xffffff), 0);
	assert_int_equal(insert_id(t, 7, 0x1000000), -EINVAL);
	assert_int_equal(insert_id(t, 8, 0x1000000), -EINVAL);
	assert_int_equal(lookup_id(t, 7, &value), 0);
	assert_int_equal(value, 0xffffff);
	assert_int_equal(lookup_id(t, 8, NULL), -ENOENT);
	assert_int_equal(emoma_lookup_burst(t, NULL, 0, 0, NULL), 0);
	assert_int_equal(emoma_lookup_many(t, NULL, 0, 0, NULL, NULL), 0);
	emoma_free(t);
}

static void
test_a_table_goes_without_summaries_that_do_not_fit(void **state)
{
	struct emoma_params params = {.key_size = 37, .value_size = 3, .cells = 4096};
	struct heap heap = {.limit = emoma_memory_size(&params)};

	(void)state;
	params.expect_misses = true;
	params.allocator = (struct emoma_allocator){heap_alloc, heap_free, &heap};
	assert_int_equal(emoma_memory_size(&params), heap.limit + 2 * params.cells);

	struct emoma *t = table_with(params);

	assert_int_equal(stats_of(t).summary_bytes, 0);
	assert_int_equal(insert_id(t, 7, 1), 0);
	heap.limit = SIZE_MAX;

	struct emoma *successor = emoma_resize_prepare(t, params.cells);

	assert_int_equal(stats_of(successor).summary_bytes, 2 * params.cells);
	assert_int_equal(emoma_resize_begin(t, successor), 0);
	assert_int_equal(emoma_resize_step(t, SIZE_MAX), 0);
	assert_int_equal(emoma_resize_end(t), 0);
	assert_int_equal(lookup_id(successor, 7, NULL), 0);
	emoma_free(t);
	emoma_free(successor);
}

static void
test_allocator(void **state)
{
	struct emoma_params params = ipv4;
	struct heap heap = {.limit = 100};

	(void)state;
	params.allocator = (struct emoma_allocator){heap_alloc, heap_free, &heap};
	assert_refused(params, ENOMEM);
	heap.limit = SIZE_MAX;

	struct emoma *t = table_with(params);

	assert_int_equal(heap.held, emoma_memory_size(&params));
	assert_int_equal(emoma_count(t), 0);
	assert_sound(t);
	emoma_free(t);
	assert_int_equal(heap.held, 0);
}

static void
test_memory_is_bound_to_its_node(void **state)
{
	struct emoma_params params = {
		.key_size = 8, .value_size = 8, .cells = 200000, .numa = EMOMA_NODE(0)};
	struct emoma *t = table_with(params);
	int policy = MPOL_DEFAULT;
	long result = get_mempolicy(&policy, NULL, 0, t->buckets, MPOL_F_ADDR);

	(void)state;
	emoma_free(t);
	if (result < 0) {
		print_message("SKIPPED: this kernel has no NUMA policies\n");
		skip();
	}
	assert_int_equal(policy, MPOL_BIND);
}

static void
test_default_seeds_differ(void **state)
{
	struct emoma *a = emoma_create(&ipv4), *b = emoma_create(&ipv4);
	unsigned same = 0;

	(void)state;
	for (unsigned id = 0; id < 100; id++) {
		struct emoma_explanation in_a, in_b;

		emoma_explain(a, key_of(13, id).bytes, &in_a);
		emoma_explain(b, key_of(13, id).bytes, &in_b);
		same += in_a.first_bucket == in_b.first_bucket;
	}
	assert_in_range(same, 0, 20);
	emoma_free(a);
	emoma_free(b);
}

static void
test_a_successor_has_the_same_kind_of_filter(void **state)
{
	(void)state;
	for (unsigned shared = 0; shared <= 1; shared++) {
		struct emoma *t = table_with((struct emoma_params){
			13, 3, 64, .block_buckets = 2 * shared, .block_bits = 8 * !shared});
		struct emoma *successor = emoma_resize_prepare(t, 1024);

		assert_int_equal(stats_of(successor).filter_bits, 2 * 1024);
		emoma_free(successor);
		emoma_free(t);
	}
}

/* The figure is that of x86's AES instructions, so this holds other CPUs to the same hash. */
static void
test_the_vector_paths_share_one_hash(void **state)
{
	uint64_t digest = 0;

	(void)state;
	for (size_t size = 1; size <= EMOMA_MAX_KEY_SIZE; size++) {
		struct emoma *t = table_with(
			(struct emoma_params){.key_size = size, .value_size = 3, .cells = 1000});
		struct emoma_explanation e;

		emoma_explain(t, key_of(size, 77).bytes, &e);
		digest = digest * 31 + e.first_bucket + (e.second_bucket << 8) +
			 ((uint64_t)e.filter_bits << 16);
		emoma_free(t);
	}
	if (test_path == EMOMA_PATH_PORTABLE)
		assert_int_not_equal(digest, AES_DIGEST);
	else
		assert_int_equal(digest, AES_DIGEST);
}

/* Sanitizers do not see masked loads, so the keys lie between pages that fault. */
static void
test_no_read_outside_a_key(void **state)
{
	size_t page = sysconf(_SC_PAGESIZE) * (MANY_KEYS / EMOMA_MAX_BURST);
	uint8_t *map = mmap(NULL, 3 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	uint8_t *start = map + page, *end = start + page;
	uint64_t values[MANY_KEYS], found[MANY_KEYS / EMOMA_MAX_BURST];

	(void)state;
	assert_int_equal(mprotect(start, page, PROT_READ | PROT_WRITE), 0);
	memset(start, 7, page);
	for (size_t size = 1; size <= EMOMA_MAX_KEY_SIZE; size++) {
		struct emoma *t = table_with(
			(struct emoma_params){.key_size = size, .value_size = 3, .cells = 16});
		size_t stride = (size + 15) / 16 * 16;

		emoma_prefetch(t, end - size);
		assert_int_equal(emoma_insert(t, end - size, 5), 0);
		assert_int_equal(emoma_lookup(t, end - size, values), 0);
		for (unsigned n = 1; n <= EMOMA_MAX_BURST; n++) {
			const uint8_t *last = end - size - (n - 1) * stride;
			uint64_t all = UINT64_MAX >> (64 - n);

			assert_int_equal(emoma_lookup_burst(t, last, stride, n, values), all);
			assert_int_equal(emoma_lookup_burst(t, start, size, n, values), all);
		}
		for (size_t n = EMOMA_MAX_BURST; n <= MANY_KEYS; n += n % EMOMA_MAX_BURST ? 9 : 1) {
			const uint8_t *last = end - size - (n - 1) * stride;

			assert_int_equal(emoma_lookup_many(t, last, stride, n, values, found), n);
			assert_int_equal(emoma_lookup_many(t, start, size, n, values, found), n);
		}
		assert_int_equal(emoma_delete(t, end - size), 0);
		emoma_free(t);
	}
	munmap(map, 3 * page);
}

static void
test_explain(void **state)
{
	struct emoma *t = table_with(ipv4);
	unsigned places[EMOMA_IN_STASH + 1] = {0};

	(void)state;
	for (unsigned id = 2; id < 1020; id++)
		assert_int_equal(insert_id(t, id, id), 0);
	for (unsigned id = 2; id < 1100; id++) {
		struct emoma_explanation e;

		emoma_explain(t, key_of(13, id).bytes, &e);
		places[e.place]++;
		assert_int_equal(e.value, id < 1020 ? id : 0);
		assert_int_not_equal(e.first_bucket, e.second_bucket);
		assert_int_equal(e.filter_positive, (e.filter_bits & ~e.filter_block) == 0);
		if (e.place == EMOMA_IN_FIRST || e.place == EMOMA_IN_SECOND)
			assert_int_equal(e.filter_positive, e.place == EMOMA_IN_SECOND);
	}
	assert_int_equal(places[EMOMA_ABSENT], 80);
	assert_int_equal(places[EMOMA_IN_SECOND], stats_of(t).in_second);
	assert_int_equal(places[EMOMA_IN_STASH], stats_of(t).stash);
	assert_in_range(places[EMOMA_IN_STASH], 18, EMOMA_STASH_SIZE);
	emoma_free(t);
}

static void
test_check_finds_damage(void **state)
{
	struct emoma *t = table_with(ipv4);
	uint32_t full = 0;

	(void)state;
	for (unsigned id = 0; id < 1020; id++)
		assert_int_equal(insert_id(t, id, id), 0);
	while ((t->occupancy[full] & ALL_CELLS) != ALL_CELLS)
		full++;

	void *targets[] = {&t->filter[5],
			   &t->counters[5],
			   &t->occupancy[5],
			   &t->buckets[(size_t)full * 2 * CELLS],
			   &t->stash_tags[__builtin_ctzll(t->stash_used)],
			   &t->count};

	for (size_t i = 0; i < COUNT_OF(targets); i++) {
		const char *problem = NULL;

		*(uint8_t *)targets[i] ^= 0x81;
		assert_int_equal(emoma_check(t, &problem), -EUCLEAN);
		assert_non_null(problem);
		*(uint8_t *)targets[i] ^= 0x81;
		assert_sound(t);
	}
	emoma_free(t);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_bad_parameters),
		cmocka_unit_test(test_add_replaces_nothing),
		cmocka_unit_test(test_value_must_fit),
		cmocka_unit_test(test_allocator),
		cmocka_unit_test(test_a_table_goes_without_summaries_that_do_not_fit),
		cmocka_unit_test(test_memory_is_bound_to_its_node),
		cmocka_unit_test(test_default_seeds_differ),
		cmocka_unit_test(test_a_successor_has_the_same_kind_of_filter),
		cmocka_unit_test(test_the_vector_paths_share_one_hash),
		cmocka_unit_test(test_no_read_outside_a_key),
		cmocka_unit_test(test_explain),
		cmocka_unit_test(test_check_finds_damage),
	};

	return run_on_every_path(tests, COUNT_OF(tests));
}
