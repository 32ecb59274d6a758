/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The lookup algorithm. Each code path includes this once, after defining how it hashes and
 * compares:
 *
 *   hash_words()   the hash of one key, given as words padded with zeros to whole chunks
 *   hash_group()   copies up to HASH_GROUP keys into a burst and fills in their sites
 *   match_cells()  a bit for each cell of a bucket that holds a key
 *   match_group()  compares MATCH_GROUP keys with their buckets: stores values, returns hits
 *   screen_group() summary_admits() for SCREEN_GROUP keys of a burst
 *   match_tags()   a bit for each key of a burst that has a given tag
 *
 * A burst goes through three passes, so that the cache misses of its keys overlap: hash and fetch
 * the filter block; choose the bucket and fetch it; compare. Then come the stash and validation.
 * by_summary.h has the passes that replace the last two in a table with summaries.
 */
#ifndef EMOMA_LOOKUP_H
#define EMOMA_LOOKUP_H

#include <errno.h>

#include "by_summary.h"
#include "match_one.h"
#include "overtake.h"

static always_inline struct site
load_key(const struct emoma *t, struct shape shape, const void *key, uint64_t words[])
{
	key_read_words(shape, key, words);
	return site_of(t, hash_words(t, shape, words));
}

static always_inline struct site
hash_single(const struct emoma *t, struct shape shape, const void *key, struct burst *burst,
	    unsigned i)
{
	uint64_t words[MAX_KEY_WORDS];
	struct site site = load_key(t, shape, key, words);

	burst_set_site(burst, i, site);
	burst_set_key(burst, shape, i, words);
	return site;
}

/* What a lookup reads first: the filter or the summaries. A copy, so that it stays in registers. */
struct guide {
	const char *words;
	unsigned shift;
};

static always_inline struct guide
guide_of(const struct emoma *t, struct shape shape)
{
	return shape.summaries ? (struct guide){(const char *)t->summaries, 0}
			       : (struct guide){(const char *)t->filter, t->word_shift};
}

static always_inline void
guide_prefetch(struct guide guide, struct shape shape, uint32_t first)
{
	size_t size = shape.summaries ? sizeof(shared_word) : sizeof(uint16_t);

	prefetch_to_l2(guide.words + (first >> guide.shift) * size);
}

/* For the keys from `i` up to `n`. */
static always_inline void
pass_hash(const struct emoma *t, struct shape shape, const uint8_t *keys, size_t stride, unsigned i,
	  unsigned n, struct burst *burst)
{
	const struct guide guide = guide_of(t, shape);

	for (; i + HASH_GROUP <= n; i += HASH_GROUP) {
		hash_group(t, shape, keys + i * stride, stride, HASH_GROUP, burst, i);
		/* Or the compiler picks the numbers out of the vectors, which loads do faster. */
		atomic_signal_fence(memory_order_seq_cst);
#pragma GCC unroll 16
		for (size_t j = 0; j < HASH_GROUP; j++)
			guide_prefetch(guide, shape, burst->first[i + j]);
	}
	if (i < n)
		hash_group(t, shape, keys + i * stride, stride, n - i, burst, i);
	for (; i < n; i++)
		guide_prefetch(guide, shape, burst->first[i]);
}

static always_inline void
steer_key(const shared_word *buckets, struct shape shape, uint32_t block, struct burst *burst,
	  size_t i)
{
	uint32_t bucket = choose_bucket(burst->first[i], burst->second[i], burst->bits[i], block);

	burst->source[i] = bucket;
	rows_prefetch(buckets + (size_t)bucket * shape.cell_words * CELLS, shape);
}

static always_inline void
pass_steer(const struct emoma *t, struct shape shape, unsigned n, struct burst *burst)
{
	const _Atomic uint16_t *filter = t->filter;
	const shared_word *buckets = t->buckets;
	const unsigned shift = t->word_shift;

#pragma GCC unroll 8
	for (size_t i = 0; i < n; i++)
		steer_key(buckets, shape, load_relaxed(&filter[burst->first[i] >> shift]), burst,
			  i);
}

/* For the keys from `i` up to `end`. */
static always_inline uint64_t
pass_match(const struct emoma *t, struct shape shape, unsigned i, unsigned end,
	   const struct burst *burst, uint64_t values[])
{
	uint64_t found = 0;

	for (; i + MATCH_GROUP <= end; i += MATCH_GROUP)
		found |= (uint64_t)match_group(t, shape, burst, burst->source, i, values) << i;
	for (; i < end; i++)
		found |= (uint64_t)match_one(t, shape, burst, burst->source[i], i, values) << i;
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

static always_inline bool
needs_stash(const struct emoma *t, unsigned n, const struct burst *burst)
{
	return load_relaxed(&t->stash_used) | match_tags(burst, n, t->zero_key_tag);
}

static always_inline uint64_t
with_stash(const struct emoma *t, unsigned n, struct burst *burst, uint64_t values[],
	   uint64_t found)
{
	return unlikely(needs_stash(t, n, burst)) ? pass_stash(t, n, burst, values, found) : found;
}

/* Everything after hashing, but for validation. */
static always_inline uint64_t
search(const struct emoma *t, struct shape shape, unsigned n, struct burst *burst,
       uint64_t values[])
{
	if (shape.summaries) {
		pass_screen(t, n, burst);
		pass_follow(t, burst);
		pass_fetch(t, shape, burst);
		return with_stash(t, n, burst, values, pass_candidates(t, shape, burst, values));
	}
	pass_steer(t, shape, n, burst);

	bool special = needs_stash(t, n, burst);
	uint64_t found = pass_match(t, shape, 0, n, burst, values);

	return unlikely(special) ? pass_stash(t, n, burst, values, found) : found;
}

static always_inline bool
retry_key(const struct emoma *t, const uint64_t key[], uint64_t *value)
{
	struct burst one;
	const struct site site = hash_single(t, t->shape, key, &one, 0);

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
validate(const struct emoma *t, uint64_t begun, unsigned n, const struct burst *burst,
	 uint64_t values[], uint64_t found)
{
	return likely(read_undisturbed(t, begun)) ? found
						  : retry_stale(t, begun, n, burst, values, found);
}

/*
 * No vector is loaded here from narrower stores. That would wait for the stores to retire, and so
 * keep the CPU from starting on the caller's next key while this one waits for memory.
 */
static always_inline bool
lookup_one(const struct emoma *t, struct shape shape, const void *key, uint64_t *value)
{
	struct burst one;
	uint64_t begun = read_begin(t);
	struct site site = hash_single(t, shape, key, &one, 0);
	uint64_t found;

	if (shape.summaries) {
		screen_few(t, shape, 1, &one);
		found = pass_candidates(t, shape, &one, value);
	} else {
		one.source[0] = choose_bucket(site.first, site.second, site.bits,
					      filter_block(t, site.first));
		/* A value in a line of its own would otherwise be fetched only after the match. */
		if (shape.cell_words > 2)
			bucket_prefetch_shaped(t, shape, one.source[0]);
		found = match_one(t, shape, &one, one.source[0], 0, value);
	}
	return validate(t, begun, 1, &one, value, with_stash(t, 1, &one, value, found));
}

static always_inline uint64_t
search_few(const struct emoma *t, struct shape shape, unsigned n, struct burst *burst,
	   uint64_t values[])
{
	uint64_t found = 0;

	if (shape.summaries) {
		screen_few(t, shape, n, burst);
		return pass_candidates(t, shape, burst, values);
	}
#pragma GCC unroll 8
	for (unsigned i = 0; i < FEW_KEYS; i++) {
		if (i == n)
			break;
		burst->source[i] = choose_bucket(burst->first[i], burst->second[i], burst->bits[i],
						 filter_block(t, burst->first[i]));
		bucket_prefetch_shaped(t, shape, burst->source[i]);
	}
#pragma GCC unroll 8
	for (unsigned i = 0; i < FEW_KEYS; i++) {
		if (i == n)
			break;
		found |= (uint64_t)match_one(t, shape, burst, burst->source[i], i, values) << i;
	}
	return found;
}

/*
 * The CPU reaches all of so few filter blocks by itself, and with little enough to do for each key
 * it starts on the caller's next call while this one waits for memory.
 */
static always_inline uint64_t
lookup_few(const struct emoma *t, struct shape shape, const uint8_t *keys, size_t stride,
	   unsigned n, uint64_t values[])
{
	struct burst burst;
	uint64_t begun = read_begin(t);

	if (n > FEW_KEYS)
		__builtin_unreachable();
	for (unsigned i = 0; i < FEW_KEYS && i < n; i += HASH_GROUP)
		hash_group(t, shape, keys + i * stride, stride, n - i, &burst, i);
	atomic_signal_fence(memory_order_seq_cst); /* as in pass_hash() */

	return validate(t, begun, n, &burst, values,
			with_stash(t, n, &burst, values, search_few(t, shape, n, &burst, values)));
}

static always_inline uint64_t
lookup_burst(const struct emoma *t, struct shape shape, const void *keys, size_t stride, unsigned n,
	     uint64_t values[])
{
	struct burst burst;

	if (unlikely(n > EMOMA_MAX_BURST))
		return 0;

	uint64_t begun = read_begin(t);

	pass_hash(t, shape, keys, stride, 0, n, &burst);
	return validate(t, begun, n, &burst, values, search(t, shape, n, &burst, values));
}

static always_inline int
lookup_single(const struct emoma *t, struct shape shape, const void *key, uint64_t *value)
{
	uint64_t result;

	if (!lookup_one(t, shape, key, &result))
		return -ENOENT;
	if (value)
		*value = result;
	return 0;
}

#endif
