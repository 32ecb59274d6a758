/* SPDX-License-Identifier: BSD-3-Clause */
/* Sizing, creating and freeing a table. */
#include <errno.h>
#include <string.h>
#include <sys/random.h>

#include "allocator.h"
#include "bucket.h"
#include "path.h"

#define MAX_FILTER_HASHES 8 /* four bits of the tag each */
#define DEFAULT_MAX_STEPS 100
#define DEFAULT_EXPLORE 0.01

/* Two points below what the table holds, which also keeps inserts short. */
#define SURE_LOAD_PERCENT 95
/* Small tables stray further from the average. */
#define SPARE_CELLS 16

/*
 * How far a second bucket may lie from the first, which keeps the copying of a resize in cache.
 * The load of this many buckets strays from the table's by only 0.14%, so it costs no capacity.
 */
#define WINDOW_BUCKETS (UINT32_C(1) << 17)

/* Offsets within the table's one allocation. */
struct layout {
	struct shape shape;
	uint32_t bucket_count;
	size_t buckets, filter, summaries, occupancy, counters, size;
};

static bool
is_1_2_or_4(unsigned number)
{
	return number == 1 || number == 2 || number == MAX_BLOCK_BUCKETS;
}

/* The buckets that one word of the filter serves. */
static unsigned
word_buckets(const struct emoma_params *p)
{
	return (p->block_buckets ?: 1) * (BLOCK_BITS / (p->block_bits ?: BLOCK_BITS));
}

static bool
filter_valid(const struct emoma_params *p)
{
	unsigned bits = p->block_bits ?: BLOCK_BITS;

	return p->filter_hashes <= MAX_FILTER_HASHES && BLOCK_BITS % bits == 0 &&
	       (bits == BLOCK_BITS || p->block_buckets <= 1) && is_1_2_or_4(word_buckets(p));
}

static bool
params_valid(const struct emoma_params *p)
{
	return p && p->key_size >= 1 && p->key_size <= EMOMA_MAX_KEY_SIZE && p->value_size >= 1 &&
	       p->value_size <= EMOMA_MAX_VALUE_SIZE && p->cells >= 1 &&
	       p->cells <= EMOMA_MAX_CELLS && emoma_path_name(p->path) &&
	       (unsigned)p->policy <= EMOMA_POLICY_RANDOM_WALK && filter_valid(p) &&
	       p->explore <= 1 && !p->allocator.alloc == !p->allocator.free &&
	       p->reserved[1] <= 1 /* expect_misses */ && (p->reserved[2] | p->reserved[3]) == 0;
}

static size_t
layout_add(struct layout *layout, size_t bytes)
{
	size_t offset = layout->size;

	layout->size += (bytes + LINE_PAIR - 1) & -LINE_PAIR;
	return offset;
}

static struct layout
layout_of(const struct emoma_params *p, bool summaries)
{
	struct layout layout = {
		.shape = {p->key_size, (p->key_size + p->value_size + WORD_SIZE - 1) / WORD_SIZE,
			  summaries},
		/* A key needs two different buckets. */
		.bucket_count = p->cells <= CELLS ? 2 : (p->cells + CELLS - 1) / CELLS,
		.size = sizeof(struct emoma),
	};
	size_t words = (layout.bucket_count + word_buckets(p) - 1) / word_buckets(p);
	size_t buckets = layout.bucket_count = words * word_buckets(p);

	layout.filter = layout_add(&layout, words * sizeof(uint16_t));
	layout.summaries = layout_add(&layout, summaries * buckets * WORD_SIZE);
	layout.buckets = layout_add(&layout, buckets * layout.shape.cell_words * ROW_SIZE);
	layout.occupancy = layout_add(&layout, buckets * sizeof(uint8_t));
	layout.counters = layout_add(&layout, words * sizeof(uint64_t));
	return layout;
}

size_t
emoma_cells_for(size_t keys)
{
	if (keys > EMOMA_MAX_CELLS)
		return SIZE_MAX;
	return (keys * 100 / SURE_LOAD_PERCENT + SPARE_CELLS) / CELLS * CELLS;
}

size_t
emoma_memory_size(const struct emoma_params *params)
{
	return params_valid(params) ? layout_of(params, params->expect_misses).size : 0;
}

static int
seed_table(struct emoma *t, uint64_t seed)
{
	static const uint64_t zero_key[MAX_KEY_WORDS];

	while (!seed)
		if (getrandom(&seed, sizeof(seed), 0) < 0 && errno != EINTR)
			return -errno;
	t->random = t->seed = seed;
	for (unsigned i = 0; i < SECRET_WORDS; i++)
		t->secret[i] = random_next(&t->random);
	t->zero_key_tag = t->kernel.hash(t, zero_key).tag;
	return 0;
}

static void
configure(struct emoma *t, const struct emoma_params *p, const struct layout *layout)
{
	char *base = (char *)t;

	t->buckets = (void *)(base + layout->buckets);
	t->filter = (void *)(base + layout->filter);
	t->summaries = layout->shape.summaries ? (void *)(base + layout->summaries) : NULL;
	t->occupancy = (void *)(base + layout->occupancy);
	t->counters = (void *)(base + layout->counters);
	t->shape = layout->shape;
	t->last_key_mask = UINT64_MAX >> 8 * (-p->key_size % WORD_SIZE);
	t->value_shift = 8 * (WORD_SIZE - p->value_size);
	t->bucket_count = layout->bucket_count;
	t->first_range = layout->bucket_count;
	t->window = layout->bucket_count - 1;
	/* The random walk is there to be the paper's, whose two buckets are independent. */
	if (p->policy == EMOMA_POLICY_LOOKAHEAD && t->window > WINDOW_BUCKETS)
		t->window = WINDOW_BUCKETS;
	t->policy = p->policy;
	t->expect_misses = p->expect_misses;
	t->filter_hashes = p->filter_hashes ? p->filter_hashes : DEFAULT_FILTER_HASHES;
	t->block_bits = p->block_bits ?: BLOCK_BITS;
	t->block_buckets = p->block_buckets ?: 1;
	t->word_shift = __builtin_ctz(word_buckets(p));
	t->usual_filter = t->filter_hashes == DEFAULT_FILTER_HASHES && t->block_bits == BLOCK_BITS;
	t->max_steps = p->max_steps ? p->max_steps : DEFAULT_MAX_STEPS;
	t->explore = p->explore != 0 ? p->explore : DEFAULT_EXPLORE;
	t->stats.memory_bytes = layout->size;
	t->stats.summary_bytes = layout->buckets - layout->summaries;
	t->stats.path = path_resolve(p->path);
	t->kernel = path_kernel(t->stats.path, t->shape);
	t->for_hits = path_kernel(t->stats.path, shape_with_summaries(t->shape, false));
}

static struct emoma *
fail(int error)
{
	errno = -error;
	return NULL;
}

struct emoma *
emoma_create(const struct emoma_params *params)
{
	if (!params_valid(params))
		return fail(-EINVAL);
	if (!emoma_path_available(params->path))
		return fail(-ENOTSUP);

	struct emoma_allocator allocator = params->allocator;
	int error = allocator.alloc ? 0 : allocator_default(params->numa, &allocator);

	if (error)
		return fail(error);

	struct layout layout = layout_of(params, params->expect_misses);
	struct emoma *t = allocator.alloc(layout.size, LINE_PAIR, allocator.context);

	if (!t && params->expect_misses) {
		layout = layout_of(params, false);
		t = allocator.alloc(layout.size, LINE_PAIR, allocator.context);
	}

	if (!t)
		return fail(-ENOMEM);
	/* This also takes every page fault now, before a lookup can. */
	memset(t, 0, layout.size);
	t->allocator = allocator;
	configure(t, params, &layout);
	error = seed_table(t, params->seed);
	if (error) {
		emoma_free(t);
		return fail(error);
	}
	return t;
}

struct emoma *
emoma_resize_prepare(const struct emoma *t, size_t cells)
{
	const struct emoma_params params = {
		.expect_misses = t->expect_misses,
		.key_size = t->shape.key_size,
		.value_size = WORD_SIZE - t->value_shift / 8,
		.cells = cells,
		.seed = t->seed,
		.path = t->stats.path,
		.policy = t->policy,
		.filter_hashes = t->filter_hashes,
		.max_steps = t->max_steps,
		.explore = t->explore,
		.allocator = t->allocator,
		.block_buckets = t->block_buckets,
		.block_bits = t->block_bits,
	};

	return emoma_create(&params);
}

void
emoma_free(struct emoma *t)
{
	if (!t)
		return;
	scans_forget(t);
	t->allocator.free(t, t->stats.memory_bytes, t->allocator.context);
}
