/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The lookup algorithm. Each code path includes this once, after defining how it hashes and
 * compares:
 *
 *   hash_words()   the hash of one key, given as words padded with zeros to whole chunks
 *   hash_group()   copies HASH_GROUP keys into a burst and fills in their sites
 *   match_cells()  a bit for each cell of a bucket that holds a burst's key i
 *   match_group()  compares MATCH_GROUP keys with their buckets: stores values, returns hits
 *   match_tags()   a bit for each key of a burst that has a given tag
 *
 * A burst goes through three passes, so that the cache misses of its keys overlap: hash and fetch
 * the filter block; choose the bucket and fetch it; compare. Then come the stash and validation.
 */
#ifndef EMOMA_LOOKUP_H
#define EMOMA_LOOKUP_H

#include <errno.h>

#include "burst.h"
#include "overtake.h"

static always_inline struct site
load_key(const struct emoma *t, struct shape shape, const void *key, uint64_t words[])
{
	for (unsigned i = 0; i < shape_chunks(shape) * CHUNK_WORDS; i++)
		words[i] = key_word(shape, key, i);
	return site_of(t, hash_words(t, shape, words));
}

static always_inline void
hash_single(const struct emoma *t, struct shape shape, const void *key, struct burst *burst,
	    unsigned i)
{
	uint64_t words[MAX_KEY_WORDS];

	burst_set_site(burst, i, load_key(t, shape, key, words));
	for (unsigned chunk = 0; chunk < shape_chunks(shape); chunk++)
		memcpy(burst->chunks[chunk][i], &words[chunk * CHUNK_WORDS], CHUNK_SIZE);
}

static always_inline void
pass_hash(const struct emoma *t, struct shape shape, const uint8_t *keys, size_t stride, unsigned n,
	  struct burst *burst)
{
	const _Atomic uint16_t *filter = t->filter;
	unsigned i = 0;

	for (; i + HASH_GROUP <= n; i += HASH_GROUP) {
		hash_group(t, shape, keys + i * stride, stride, burst, i);
		/* Or the compiler picks the numbers out of the vectors, which loads do faster. */
		atomic_signal_fence(memory_order_seq_cst);
#pragma GCC unroll 16
		for (size_t j = 0; j < HASH_GROUP; j++)
			prefetch_to_l2(&filter[burst->first[i + j]]);
	}
	/* The last group may overlap the one before it. */
	if (n > HASH_GROUP && n - i > HASH_GROUP / 4)
		hash_group(t, shape, keys + (n - HASH_GROUP) * stride, stride, burst,
			   n - HASH_GROUP);
	else
		for (unsigned j = i; j < n; j++)
			hash_single(t, shape, keys + j * stride, burst, j);
	for (; i < n; i++)
		prefetch_to_l2(&filter[burst->first[i]]);
}

static always_inline void
pass_steer(const struct emoma *t, struct shape shape, unsigned n, struct burst *burst)
{
	const _Atomic uint16_t *filter = t->filter;
	const shared_word *buckets = t->buckets;

#pragma GCC unroll 8
	for (size_t i = 0; i < n; i++) {
		uint32_t first = burst->first[i], second = burst->second[i];
		int32_t uncovered = burst->bits[i] & ~(uint32_t)load_relaxed(&filter[first]);
		uint32_t positive = (uncovered - 1) >> 31; /* all ones or none */

		/* The choice is a coin toss, so it must not compile to a branch. */
		burst->source[i] = first ^ ((first ^ second) & positive);
		rows_prefetch(burst_rows(burst, buckets, shape, i), shape);
	}
}

static always_inline uint64_t
pass_match(const struct emoma *t, struct shape shape, unsigned n, const struct burst *burst,
	   uint64_t values[])
{
	uint64_t found = 0;
	unsigned i = 0;

	for (; i + MATCH_GROUP <= n; i += MATCH_GROUP)
		found |= (uint64_t)match_group(t, shape, burst, i, values) << i;
	for (; i < n; i++) {
		const shared_word *rows = burst_rows(burst, t->buckets, shape, i);
		unsigned cells = match_cells(t, shape, rows, burst, i);

		values[i] = matched_value(t, shape, rows, cells);
		found |= (uint64_t)(cells != 0) << i;
	}
	return found;
}

static always_inline void
answer_from_slot(const struct emoma *t, unsigned slot, struct burst *burst, unsigned i,
		 uint64_t values[])
{
	burst->source[i] = slot;
	values[i] = load_relaxed(&t->stash_cells[slot][t->shape.cell_words - 1]) >> t->value_shift;
}

/* Corrects `found` for stashed keys, and for the zero key, which matches any empty cell. */
static __attribute__((noinline)) uint64_t
pass_stash(const struct emoma *t, unsigned n, struct burst *burst, uint64_t values[],
	   uint64_t found)
{
	uint64_t key[MAX_KEY_WORDS] = {0};

	FOR_EACH_BIT(slot, load_relaxed(&t->stash_used)) {
		FOR_EACH_BIT(i, match_tags(burst, n, load_relaxed(&t->stash_tags[slot]))) {
			burst_get_key(burst, t->shape, i, key);
			if (cell_has_key(t, t->shape, t->stash_cells[slot], 1, key)) {
				answer_from_slot(t, slot, burst, i, values);
				found |= BIT(i);
			}
		}
	}
	FOR_EACH_BIT(i, match_tags(burst, n, t->zero_key_tag)) {
		burst_get_key(burst, t->shape, i, key);
		if (key_is_zero(t, t->shape, key)) {
			answer_from_slot(t, ZERO_KEY_SLOT, burst, i, values);
			found = load_relaxed(&t->has_zero_key) ? found | BIT(i) : found & ~BIT(i);
		}
	}
	return found;
}

/* Everything after hashing, but for validation. */
static always_inline uint64_t
search(const struct emoma *t, struct shape shape, unsigned n, struct burst *burst,
       uint64_t values[])
{
	pass_steer(t, shape, n, burst);

	bool special = load_relaxed(&t->stash_used) | match_tags(burst, n, t->zero_key_tag);
	uint64_t found = pass_match(t, shape, n, burst, values);

	return unlikely(special) ? pass_stash(t, n, burst, values, found) : found;
}

static always_inline bool
retry_key(const struct emoma *t, const uint64_t key[], uint64_t *value)
{
	struct burst one;

	hash_single(t, t->shape, key, &one, 0);

	const struct site site = {one.first[0], one.second[0], one.tag[0], one.bits[0]};

	for (;;) {
		uint64_t open = read_prepare_retry(t), begun = open ?: read_begin(t);
		bool hit = open ? lookup_before_section(t, key, &site, value)
				: search(t, t->shape, 1, &one, value);

		if (read_undisturbed(t, begun) ||
		    (!open && !read_is_stale(t, begun, site.first, one.source[0])))
			return hit;
	}
}

/* Looks up again the keys whose answers the writer may have spoiled. */
static __attribute__((noinline)) uint64_t
retry_stale(const struct emoma *t, uint64_t begun, unsigned n, const struct burst *burst,
	    uint64_t values[], uint64_t found)
{
	uint64_t stale = 0;

	for (unsigned i = 0; i < n; i++)
		stale |= (uint64_t)read_is_stale(t, begun, burst->first[i], burst->source[i]) << i;

	FOR_EACH_BIT(i, stale) {
		uint64_t key[MAX_KEY_WORDS] = {0};

		burst_get_key(burst, t->shape, i, key);
		found = (found & ~BIT(i)) | (uint64_t)retry_key(t, key, &values[i]) << i;
	}
	return found;
}

static always_inline uint64_t
lookup_burst(const struct emoma *t, struct shape shape, const void *keys, size_t stride, unsigned n,
	     uint64_t values[])
{
	struct burst burst;

	if (unlikely(n == 0 || n > EMOMA_MAX_BURST))
		return 0;

	uint64_t begun = read_begin(t);

	pass_hash(t, shape, keys, stride, n, &burst);

	uint64_t found = search(t, shape, n, &burst, values);

	if (likely(read_undisturbed(t, begun)))
		return found;
	return retry_stale(t, begun, n, &burst, values, found);
}

static always_inline int
lookup_single(const struct emoma *t, struct shape shape, const void *key, uint64_t *value)
{
	uint64_t result;

	if (!lookup_burst(t, shape, key, 0, 1, &result))
		return -ENOENT;
	if (value)
		*value = result;
	return 0;
}

#endif
