/* SPDX-License-Identifier: BSD-3-Clause */
/* match_group() and match_tags() for a code path that has only match_cells(). */
#ifndef EMOMA_ONE_BY_ONE_H
#define EMOMA_ONE_BY_ONE_H

#include "match_one.h"
#include "screen_one.h"

static always_inline unsigned
match_group(const struct emoma *t, struct shape shape, const struct burst *burst,
	    const uint32_t buckets[], unsigned i, uint64_t values[])
{
	return match_one(t, shape, burst, buckets[i], i, values);
}

static always_inline uint64_t
match_tags(const struct burst *burst, unsigned n, uint32_t tag)
{
	uint64_t keys = 0;

	for (unsigned i = 0; i < n; i++)
		if (unlikely(burst->tag[i] == tag))
			keys |= BIT(i);
	return keys;
}

#endif
