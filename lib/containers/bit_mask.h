/* SPDX-License-Identifier: BSD-3-Clause */
/* Sets of up to 64 things, such as packets or ports, as the bits of one word. */
#ifndef CONTAINERS_BIT_MASK_H
#define CONTAINERS_BIT_MASK_H

#include <stdbool.h>
#include <stdint.h>

/* Runs the next statement with `bit` set to the number of each bit of `mask`, lowest first. */
#define FOR_EACH_BIT(bit, mask)                                           \
	for (uint64_t bit##_rest = (mask), bit;                           \
	     bit##_rest != 0 && ((bit) = __builtin_ctzll(bit##_rest), 1); \
	     bit##_rest &= bit##_rest - 1)

static inline unsigned
mask_count(uint64_t mask)
{
	return __builtin_popcountll(mask);
}

/* Any number may be asked about. */
static inline bool
mask_has(uint64_t mask, uint64_t bit)
{
	return bit < 64 && (mask >> bit & 1) != 0;
}

/* The places in `bytes` that hold `value`. It compares eight at a time. */
static inline uint64_t
mask_of_bytes(const uint8_t bytes[64], uint8_t value)
{
	const uint64_t ones = UINT64_MAX / UINT8_MAX, low_bits = ones * INT8_MAX;
	const uint64_t gather =
		UINT64_C(0x0102040810204080); /* bit 0 of each byte, into the last */
	uint64_t mask = 0;

	for (unsigned at = 0; at < 64; at += 8) {
		uint64_t word;

		__builtin_memcpy(&word, bytes + at, sizeof(word));
		word ^= ones * value;
		word = ~(((word & low_bits) + low_bits) | word | low_bits);
		mask |= (word >> 7) * gather >> 56 << at;
	}
	return mask;
}

#endif
