/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A lookup of many keys: the three passes of lookup.h, on three successive bursts at once.
 *
 * A prefetch that misses the TLB stays in the CPU's window until its address is known. So the
 * passes take short turns, and the window always has both misses and arithmetic in it.
 */
#ifndef EMOMA_PIPELINE_H
#define EMOMA_PIPELINE_H

#include "lookup.h"

#define TURN_KEYS 16
#define HALF_TURN (TURN_KEYS / 2)
#define KEYS_AHEAD 128

_Static_assert(TURN_KEYS % HASH_GROUP == 0 && HALF_TURN % MATCH_GROUP == 0, "whole groups");

struct stage {
	struct burst burst;
	size_t first_key;
	unsigned n;
	uint64_t begun;
};

/* A turn's worth. Beside so many misses, the CPU does not fetch even a plain array in time. */
static always_inline void
keys_prefetch(struct shape shape, const uint8_t *keys, size_t stride)
{
	unsigned lines = shape_key_words(shape) * WORD_SIZE * TURN_KEYS / CACHE_LINE;

	for (unsigned line = 0; line < lines; line++)
		__builtin_prefetch(keys + line * (TURN_KEYS * stride / lines));
}

/* For three whole bursts. Returns the hits of `old`. */
static always_inline uint64_t
take_turns(const struct emoma *t, struct shape shape, const uint8_t *keys, size_t stride,
	   struct burst *young, struct burst *middle, const struct burst *old, uint64_t values[])
{
	const _Atomic uint16_t *filter = t->filter;
	const shared_word *buckets = t->buckets;
	const unsigned shift = t->word_shift;
	uint64_t found = 0;

#pragma GCC unroll 1
	for (size_t turn = 0; turn < EMOMA_MAX_BURST; turn += TURN_KEYS) {
		keys_prefetch(shape, keys + (turn + KEYS_AHEAD) * stride, stride);
		for (size_t i = 0; i < TURN_KEYS; i += HASH_GROUP)
			hash_group(t, shape, keys + (turn + i) * stride, stride, HASH_GROUP, young,
				   turn + i);
#pragma GCC unroll 2
		for (size_t half = 0; half < TURN_KEYS; half += HALF_TURN) {
			size_t at = turn + half;

			/* These fences keep the compiler to the order that is written. */
			atomic_signal_fence(memory_order_seq_cst);
#pragma GCC unroll 8
			for (size_t i = 0; i < HALF_TURN; i++) {
				steer_key(buckets, shape,
					  load_relaxed(&filter[middle->first[at + i] >> shift]),
					  middle, at + i);
				prefetch_to_l2(&filter[young->first[at + i] >> shift]);
			}
			atomic_signal_fence(memory_order_seq_cst);
			for (size_t i = 0; i < HALF_TURN; i += MATCH_GROUP)
				found |= (uint64_t)match_group(t, shape, old, old->source, at + i,
							       values)
					 << (at + i);
		}
	}
	return found;
}

/* Few keys get past their summaries, so there is little to take turns with. */
static always_inline uint64_t
run_passes_by_summary(const struct emoma *t, struct shape shape, const uint8_t *keys, size_t stride,
		      struct stage *young, struct stage *middle, struct stage *old,
		      uint64_t values[])
{
	for (unsigned turn = 0; turn < young->n; turn += TURN_KEYS) {
		unsigned end = young->n - turn < TURN_KEYS ? young->n : turn + TURN_KEYS;

		keys_prefetch(shape, keys + (turn + KEYS_AHEAD) * stride, stride);
		pass_hash(t, shape, keys, stride, turn, end, &young->burst);
	}
	pass_screen(t, middle->n, &middle->burst);
	pass_fetch(t, shape, &middle->burst);
	return old->n ? pass_candidates(t, shape, &old->burst, values) : 0;
}

static always_inline uint64_t
run_passes(const struct emoma *t, struct shape shape, const uint8_t *keys, size_t stride,
	   struct stage *young, struct stage *middle, struct stage *old, uint64_t values[])
{
	if (shape.summaries)
		return run_passes_by_summary(t, shape, keys, stride, young, middle, old, values);
	if (young->n == EMOMA_MAX_BURST && old->n)
		return take_turns(t, shape, keys, stride, &young->burst, &middle->burst,
				  &old->burst, values);
	pass_hash(t, shape, keys, stride, 0, young->n, &young->burst);
	pass_steer(t, shape, middle->n, &middle->burst);
	return pass_match(t, shape, 0, old->n, &old->burst, values);
}

/* Each burst is validated by itself, from just before its filter blocks are read. */
static always_inline size_t
lookup_many(const struct emoma *t, struct shape shape, const uint8_t *keys, size_t stride, size_t n,
	    uint64_t values[], uint64_t found[])
{
	struct stage stages[3], *young = &stages[0], *middle = &stages[1], *old = &stages[2];
	size_t next = 0, count = 0;

	middle->n = old->n = 0;
	middle->first_key = old->first_key = 0;
	while (next < n || middle->n || old->n) {
		young->first_key = next;
		young->n = n - next < EMOMA_MAX_BURST ? n - next : EMOMA_MAX_BURST;
		middle->begun = read_begin(t);

		uint64_t *out = values + old->first_key;
		uint64_t hits =
			run_passes(t, shape, keys + next * stride, stride, young, middle, old, out);
		struct stage *spent = old;

		if (old->n) {
			hits = with_stash(t, old->n, &old->burst, out, hits);
			hits = validate(t, old->begun, old->n, &old->burst, out, hits);
			found[old->first_key / EMOMA_MAX_BURST] = hits;
			count += __builtin_popcountll(hits);
		}
		next += young->n;
		old = middle;
		middle = young;
		young = spent;
	}
	return count;
}

#endif
