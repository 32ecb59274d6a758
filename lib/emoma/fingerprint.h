/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Summaries. A summary is one word for a bucket: a copy of its word of the filter, and above that a
 * fingerprint of the key in each cell. One read then says which bucket a key would be in and, if
 * that is its first, whether any cell there can hold it.
 */
#ifndef EMOMA_FINGERPRINT_H
#define EMOMA_FINGERPRINT_H

#include "filter.h"

#define PRINT_BITS 12
#define PRINT_MASK (BIT(PRINT_BITS) - 1)
/* The lowest bit of each fingerprint, and the highest. */
#define PRINT_ONES (UINT64_C(0x001001001001) << BLOCK_BITS)
#define PRINT_TOPS (PRINT_ONES << (PRINT_BITS - 1))

_Static_assert(BLOCK_BITS + CELLS * PRINT_BITS == 64, "a summary is one word");

/* The filter takes its bits from the other end of the tag. An empty cell's fingerprint is 0. */
static always_inline uint64_t
fingerprint(uint32_t tag)
{
	return tag >> (32 - PRINT_BITS);
}

static inline uint64_t
summary_with_print(uint64_t summary, unsigned cell, uint64_t print)
{
	unsigned shift = BLOCK_BITS + cell * PRINT_BITS;

	return (summary & ~(PRINT_MASK << shift)) | print << shift;
}

static always_inline bool
summary_has_print(uint64_t summary, uint32_t tag)
{
	uint64_t difference = summary ^ fingerprint(tag) * PRINT_ONES;

	/* Taking 1 from each fingerprint sets a top bit that was clear only if one of them is 0. */
	return (difference - PRINT_ONES) & ~difference & PRINT_TOPS;
}

/* Whether a key may be present, by the summary of its first bucket. */
static always_inline bool
summary_admits(uint64_t summary, uint32_t bits, uint32_t tag)
{
	return (unsigned)block_covers(summary, bits) | summary_has_print(summary, tag);
}

#endif
