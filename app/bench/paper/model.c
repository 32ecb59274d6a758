/* SPDX-License-Identifier: BSD-3-Clause */
/* The comparison tables. Insertion follows lib/emoma's random walk, with the same repairs. */
#include "model.h"

#include <limits.h>

#include "containers/bit_mask.h"

#define CELLS EMOMA_BUCKET_CELLS
/* With half as many blocks, the double table's have twice the bits. */
#define BLOCK_BITS 32
#define CASE_4_ESCAPE 0.01

struct bucket {
	uint64_t key[CELLS];
};

struct block {
	uint8_t counter[BLOCK_BITS];
};

struct model {
	struct emoma_params params;
	size_t bucket_count;
	struct bucket *buckets;
	uint32_t *filter; /* NULL in the plain cuckoo table */
	struct block *counters;
	uint64_t stash[EMOMA_STASH_SIZE + CELLS + 1];
	uint64_t random;
	struct emoma_stats stats;
};

struct site {
	size_t first, second;
	uint32_t bits;
};

static struct site
site_of(const struct model *m, uint64_t key)
{
	uint64_t hash = mix64(key ^ m->params.seed), more = mix64(hash);
	size_t range = m->filter ? m->bucket_count / 2 : m->bucket_count;
	struct site site = {(hash >> 32) * range >> 32, (hash & UINT32_MAX) * range >> 32, 0};

	if (!m->filter)
		return site;
	site.second += range;
	for (unsigned i = 0; i < m->params.filter_hashes; i++, more /= BLOCK_BITS)
		site.bits |= UINT32_C(1) << more % BLOCK_BITS;
	return site;
}

static bool
positive(const struct model *m, struct site site)
{
	return m->filter && !(site.bits & ~m->filter[site.first]);
}

static void
count_in_second(struct model *m, struct site site, int change)
{
	m->stats.in_second += change;
	FOR_EACH_BIT(bit, site.bits) {
		m->counters[site.first].counter[bit] += change;
		m->filter[site.first] &= ~(UINT32_C(1) << bit);
		m->filter[site.first] |= (uint32_t)(m->counters[site.first].counter[bit] != 0)
					 << bit;
	}
}

static unsigned
cells_holding(const struct model *m, size_t bucket, uint64_t key)
{
	unsigned cells = 0;

	for (unsigned cell = 0; cell < CELLS; cell++)
		cells |= (unsigned)(m->buckets[bucket].key[cell] == key) << cell;
	return cells;
}

/* The cells of a first bucket whose keys would be positive once `bits` were in its block. */
static unsigned
would_cover(const struct model *m, size_t first, uint32_t bits)
{
	unsigned cells = 0;

	for (unsigned cell = 0; cell < CELLS && m->filter; cell++) {
		uint64_t key = m->buckets[first].key[cell];

		if (key && !(site_of(m, key).bits & ~(m->filter[first] | bits)))
			cells |= 1U << cell;
	}
	return cells;
}

static bool
locked(const struct model *m, struct site site)
{
	FOR_EACH_BIT(bit, site.bits)
		if (m->counters[site.first].counter[bit] == 1)
			return false;
	return true;
}

static unsigned
random_cell(struct model *m, unsigned cells)
{
	for (unsigned skip = random_below(&m->random, __builtin_popcount(cells)); skip; skip--)
		cells &= cells - 1;
	return __builtin_ctz(cells);
}

/* The five cases, in the order of lib/emoma/walk.c. Without a filter, 1 and 4 never arise. */
static size_t
select_bucket(struct model *m, struct site site)
{
	if (positive(m, site))
		return site.second;
	if (cells_holding(m, site.first, 0))
		return site.first;
	if (would_cover(m, site.first, site.bits))
		return random_fraction(&m->random) < CASE_4_ESCAPE ? site.second : site.first;
	if (cells_holding(m, site.second, 0))
		return site.second;
	return random_below(&m->random, 2) ? site.first : site.second;
}

static unsigned
select_cell(struct model *m, size_t bucket)
{
	unsigned vacant = cells_holding(m, bucket, 0), all = (1U << CELLS) - 1;
	unsigned unlocked = 0, best = 0, fewest = UINT_MAX;

	if (vacant || !m->filter)
		return random_cell(m, vacant ? vacant : all);
	for (unsigned cell = 0; cell < CELLS; cell++) {
		struct site site = site_of(m, m->buckets[bucket].key[cell]);

		if (site.first != bucket && locked(m, site))
			continue;

		unsigned locks = site.first != bucket
					 ? 0
					 : __builtin_popcount(would_cover(m, bucket, site.bits) &
							      ~(1U << cell));

		unlocked |= 1U << cell;
		best = (locks < fewest ? 0 : best) | (unsigned)(locks <= fewest) << cell;
		fewest = locks < fewest ? locks : fewest;
	}
	if (!unlocked)
		return random_cell(m, all);
	return random_cell(m, random_fraction(&m->random) < m->params.explore ? unlocked : best);
}

static void
stash_push(struct model *m, uint64_t key)
{
	m->stash[m->stats.stash++] = key;
	if (m->stats.stash > m->stats.stash_peak)
		m->stats.stash_peak = m->stats.stash;
}

static uint64_t
stash_take(struct model *m, size_t slot)
{
	uint64_t key = m->stash[slot];

	m->stash[slot] = m->stash[--m->stats.stash];
	return key;
}

static uint64_t
cell_take(struct model *m, size_t bucket, unsigned cell)
{
	uint64_t key = m->buckets[bucket].key[cell];
	struct site site = site_of(m, key);

	m->buckets[bucket].key[cell] = 0;
	if (site.first != bucket)
		count_in_second(m, site, -1);
	return key;
}

static void
place(struct model *m, uint64_t key)
{
	struct site site = site_of(m, key);
	size_t bucket = select_bucket(m, site);
	unsigned cell = select_cell(m, bucket);

	if (m->buckets[bucket].key[cell])
		stash_push(m, cell_take(m, bucket, cell));
	if (bucket != site.first) {
		FOR_EACH_BIT(covered, would_cover(m, site.first, site.bits))
			stash_push(m, cell_take(m, site.first, covered));
		count_in_second(m, site, 1);
	}
	m->buckets[bucket].key[cell] = key;
	m->stats.steps++;
}

bool
model_insert(struct model *m, uint64_t key)
{
	size_t slot = m->stats.stash;

	stash_push(m, key);
	for (unsigned step = 0; step < m->params.max_steps && m->stats.stash; step++) {
		if (m->stats.stash > EMOMA_STASH_SIZE)
			break;
		place(m, stash_take(m, step ? random_below(&m->random, m->stats.stash) : slot));
	}
	return m->stats.stash <= EMOMA_STASH_SIZE;
}

static int
stash_slot(const struct model *m, uint64_t key)
{
	for (size_t slot = 0; slot < m->stats.stash; slot++)
		if (m->stash[slot] == key)
			return slot;
	return -1;
}

static size_t
bucket_to_read(const struct model *m, uint64_t key)
{
	struct site site = site_of(m, key);
	bool second = m->filter ? positive(m, site) : !cells_holding(m, site.first, key);

	return second ? site.second : site.first;
}

bool
model_contains(const struct model *m, uint64_t key)
{
	return cells_holding(m, bucket_to_read(m, key), key) || stash_slot(m, key) >= 0;
}

bool
model_delete(struct model *m, uint64_t key)
{
	size_t bucket = bucket_to_read(m, key);
	unsigned cells = cells_holding(m, bucket, key);
	int slot = stash_slot(m, key);

	if (cells)
		cell_take(m, bucket, __builtin_ctz(cells));
	else if (slot >= 0)
		stash_take(m, slot);
	return cells || slot >= 0;
}

struct emoma_stats *
model_stats(struct model *m)
{
	return &m->stats;
}

struct model *
model_create(const struct emoma_params *params, bool double_table)
{
	struct model *m = bench_alloc(1, sizeof(*m));

	m->params = *params;
	m->random = params->seed;
	m->bucket_count = params->cells / CELLS;
	m->buckets = bench_alloc(m->bucket_count, sizeof(*m->buckets));
	if (double_table) {
		m->filter = bench_alloc(m->bucket_count / 2, sizeof(*m->filter));
		m->counters = bench_alloc(m->bucket_count / 2, sizeof(*m->counters));
	}
	return m;
}

void
model_free(struct model *m)
{
	free(m->buckets);
	free(m->filter);
	free(m->counters);
	free(m);
}
