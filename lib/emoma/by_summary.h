/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The passes of a lookup that goes by summaries. The first reads each key's summary, and leaves as
 * candidates the keys that the filter sends to their second bucket, and those whose fingerprint the
 * first bucket has. Only the candidates' buckets are then fetched and compared.
 *
 * Included after a code path's screen_group() and match_cells().
 */
#ifndef EMOMA_BY_SUMMARY_H
#define EMOMA_BY_SUMMARY_H

#include "burst.h"
#include "match_one.h"

static always_inline void
pass_screen(const struct emoma *t, unsigned n, struct burst *burst)
{
	const shared_word *summaries = t->summaries;
	uint64_t candidates = 0;

#pragma GCC unroll 8
	for (size_t i = 0; i < n; i++)
		burst->summary[i] = load_relaxed(&summaries[burst->first[i]]);
	for (unsigned i = 0; i < n; i += SCREEN_GROUP) {
		candidates |= (uint64_t)screen_group(burst, i) << i;
		memcpy(&burst->source[i], &burst->first[i], SCREEN_GROUP * sizeof(*burst->first));
	}
	burst->candidates = n ? candidates & UINT64_MAX >> (EMOMA_MAX_BURST - n) : 0;
	FOR_EACH_BIT(i, burst->candidates)
		burst->source[i] = choose_bucket(burst->first[i], burst->second[i], burst->bits[i],
						 burst->summary[i]);
}

/*
 * Drops the positive keys whose fingerprint their second bucket lacks. That is for a call which
 * would wait for their buckets; a pipeline hides the wait, and so does without.
 */
static always_inline void
pass_follow(const struct emoma *t, struct burst *burst)
{
	uint64_t kept = 0;

	FOR_EACH_BIT(i, burst->candidates)
		kept |= (uint64_t)summary_has_print(load_relaxed(&t->summaries[burst->source[i]]),
						    burst->tag[i])
			<< i;
	burst->candidates = kept;
}

static always_inline void
pass_fetch(const struct emoma *t, struct shape shape, const struct burst *burst)
{
	FOR_EACH_BIT(i, burst->candidates)
		rows_prefetch(bucket_at(t, shape, burst->source[i]), shape);
}

/* Those three passes, for up to FEW_KEYS keys. */
static always_inline void
screen_few(const struct emoma *t, struct shape shape, unsigned n, struct burst *burst)
{
	uint64_t candidates = 0;

#pragma GCC unroll 8
	for (unsigned i = 0; i < FEW_KEYS; i++) {
		if (i == n)
			break;

		uint64_t summary = load_relaxed(&t->summaries[burst->first[i]]);

		burst->source[i] = burst->first[i];
		if (likely(!summary_admits(summary, burst->bits[i], burst->tag[i])))
			continue;
		burst->source[i] =
			choose_bucket(burst->first[i], burst->second[i], burst->bits[i], summary);
		if (summary_has_print(load_relaxed(&t->summaries[burst->source[i]]),
				      burst->tag[i])) {
			candidates |= BIT(i);
			bucket_prefetch_shaped(t, shape, burst->source[i]);
		}
	}
	burst->candidates = candidates;
}

static always_inline uint64_t
pass_candidates(const struct emoma *t, struct shape shape, const struct burst *burst,
		uint64_t values[])
{
	uint64_t found = 0;

	FOR_EACH_BIT(i, burst->candidates)
		found |= (uint64_t)match_one(t, shape, burst, burst->source[i], i, values) << i;
	return found;
}

#endif
