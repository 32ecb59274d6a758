/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The lookups of a plain cuckoo table, out of the library's own parts. A file includes this after
 * the header of a code path, whose match_group() must give 0 for a key that it does not find.
 */
#ifndef BENCH_TWO_READ_H
#define BENCH_TWO_READ_H

#include "emoma/pipeline.h"

#include "contender.h"

static always_inline void
hash_keys(const struct emoma *t, struct shape shape, const uint8_t *keys, size_t stride, unsigned i,
	  unsigned end, struct burst *burst)
{
	for (; i + HASH_GROUP <= end; i += HASH_GROUP)
		hash_group(t, shape, keys + i * stride, stride, HASH_GROUP, burst, i);
	if (i + 1 == end)
		hash_single(t, shape, keys + i * stride, burst, i);
	else if (i < end)
		hash_group(t, shape, keys + i * stride, stride, end - i, burst, i);
}

static always_inline void
fetch_both(const struct emoma *t, struct shape shape, size_t from, unsigned n,
	   const struct burst *burst)
{
	const shared_word *buckets = t->buckets;

	atomic_signal_fence(memory_order_seq_cst);
#pragma GCC unroll 8
	for (size_t i = from; i < from + n; i++) {
		rows_prefetch(buckets + (size_t)burst->first[i] * shape.cell_words * CELLS, shape);
		rows_prefetch(buckets + (size_t)burst->second[i] * shape.cell_words * CELLS, shape);
	}
	atomic_signal_fence(memory_order_seq_cst);
}

static always_inline uint64_t
match_both(const struct emoma *t, struct shape shape, unsigned i, unsigned end, struct burst *burst,
	   uint64_t values[])
{
	uint64_t found = 0, others[EMOMA_MAX_BURST];

	for (; i + MATCH_GROUP <= end; i += MATCH_GROUP) {
		found |= (uint64_t)(match_group(t, shape, burst, burst->first, i, values) |
				    match_group(t, shape, burst, burst->second, i, others))
			 << i;
		for (unsigned j = i; j < i + MATCH_GROUP; j++)
			values[j] |= others[j];
	}
	for (; i < end; i++) {
		const shared_word *first = bucket_at(t, shape, burst->first[i]);
		const shared_word *second = bucket_at(t, shape, burst->second[i]);
		uint64_t key[MAX_KEY_WORDS] = {0};

		burst_get_key(burst, shape, i, key);

		unsigned in_first = match_cells(t, shape, first, key);
		unsigned cells = in_first | match_cells(t, shape, second, key);
		uint32_t bucket = choose_bucket(burst->first[i], burst->second[i], in_first, 0);

		values[i] = matched_value(t, shape, bucket_at(t, shape, bucket), cells);
		found |= (uint64_t)(cells != 0) << i;
	}
	return found;
}

/* A plain cuckoo table has no zero key to look out for. */
static always_inline uint64_t
and_stash(const struct emoma *t, unsigned n, struct burst *burst, uint64_t values[], uint64_t found)
{
	return unlikely(load_relaxed(&t->stash_used)) ? pass_stash(t, n, burst, values, found)
						      : found;
}

static always_inline uint64_t
read_burst(const struct contender *c, struct shape shape, const uint8_t *keys, unsigned n,
	   uint64_t values[])
{
	struct burst burst;

	hash_keys(c->table, shape, keys, c->kind->stride, 0, n, &burst);
	if (n > FEW_KEYS)
		fetch_both(c->table, shape, 0, n, &burst);
	/* As in lookup_few() and lookup_one(). */
	for (unsigned i = 0; (n > 1 || shape.cell_words > 2) && n <= FEW_KEYS && i < n; i++) {
		bucket_prefetch_shaped(c->table, shape, burst.first[i]);
		bucket_prefetch_shaped(c->table, shape, burst.second[i]);
	}
	return and_stash(c->table, n, &burst, values,
			 match_both(c->table, shape, 0, n, &burst, values));
}

/* It takes turns between two bursts, as emoma_lookup_many() does between three. */
static always_inline void
read_many(const struct contender *c, struct shape shape, const uint8_t *keys, size_t n,
	  uint64_t values[], uint64_t found[])
{
	const struct emoma *t = c->table;
	const size_t stride = c->kind->stride;
	struct burst bursts[2];

	hash_keys(t, shape, keys, stride, 0, EMOMA_MAX_BURST, bursts);
	fetch_both(t, shape, 0, EMOMA_MAX_BURST, bursts);
	for (size_t k = 0; k < n / EMOMA_MAX_BURST; k++, values += EMOMA_MAX_BURST) {
		struct burst *young = &bursts[~k & 1], *old = &bursts[k & 1];
		bool more = k + 1 < n / EMOMA_MAX_BURST;
		uint64_t hits = 0;

		keys += EMOMA_MAX_BURST * stride;
#pragma GCC unroll 1
		for (unsigned i = 0; i < EMOMA_MAX_BURST; i += HALF_TURN) {
			if (more && i % TURN_KEYS == 0) {
				keys_prefetch(shape, keys + (i + KEYS_AHEAD) * stride, stride);
				hash_keys(t, shape, keys, stride, i, i + TURN_KEYS, young);
			}
			if (more)
				fetch_both(t, shape, i, HALF_TURN, young);
			hits |= match_both(t, shape, i, i + HALF_TURN, old, values);
		}
		found[k] = and_stash(t, EMOMA_MAX_BURST, old, values, hits);
	}
}

#define DEFINE_TWO_READ(name, shape)                                                             \
	static uint64_t name##_burst(const struct contender *c, const uint8_t *keys, unsigned n, \
				     uint64_t values[])                                          \
	{                                                                                        \
		return read_burst(c, shape, keys, n, values);                                    \
	}                                                                                        \
	static void name##_many(const struct contender *c, const uint8_t *keys, size_t n,        \
				uint64_t values[], uint64_t found[])                             \
	{                                                                                        \
		read_many(c, shape, keys, n, values, found);                                     \
	}

DEFINE_TWO_READ(ipv4, IPV4_SHAPE)
DEFINE_TWO_READ(ipv6, IPV6_SHAPE)
DEFINE_TWO_READ(l2, MAC_SHAPE)
DEFINE_TWO_READ(wide, WIDE_SHAPE)

/* In the order of key_kinds. */
#define TWO_READ_CALLS                                                                 \
	{                                                                              \
		{ipv4_burst, ipv4_many}, {ipv6_burst, ipv6_many}, {l2_burst, l2_many}, \
		{                                                                      \
			wide_burst, wide_many                                          \
		}                                                                      \
	}

#endif
