/* SPDX-License-Identifier: BSD-3-Clause */
/* Hashing eight keys at a time, with AES-NI and AVX2. */
#ifndef EMOMA_AVX2_H
#define EMOMA_AVX2_H

#include "x86.h"

#define HASH_GROUP 8
#define MATCH_GROUP 4
#define SCREEN_GROUP 4

static always_inline __m128i
load_chunk(struct shape shape, const uint8_t *key, unsigned index)
{
	unsigned offset = index * CHUNK_SIZE;

	if (offset + CHUNK_SIZE <= shape.key_size)
		return _mm_loadu_si128((const __m128i *)(key + offset));
	return _mm_set_epi64x(key_word(shape, key, CHUNK_WORDS * index + 1),
			      key_word(shape, key, CHUNK_WORDS * index));
}

static always_inline __m128i
hash_key(const struct emoma *t, struct shape shape, const uint8_t *key, struct burst *burst,
	 unsigned i)
{
	__m128i state = _mm_setzero_si128();

	for (unsigned index = 0; index < shape_chunks(shape); index++) {
		__m128i chunk = load_chunk(shape, key, index);

		_mm_store_si128((__m128i *)burst->chunks[index][i], chunk);
		state = aes_absorb(t, state, index, chunk);
	}
	return aes_finish(t, state);
}

static always_inline __m256i
scale_all(__m256i random, uint32_t range)
{
	__m256i factor = _mm256_set1_epi32(range);
	__m256i even = _mm256_srli_epi64(_mm256_mul_epu32(random, factor), 32);
	__m256i odd = _mm256_mul_epu32(_mm256_srli_epi64(random, 32), factor);

	return _mm256_blend_epi32(even, odd, 0xaa);
}

/* site_of(), eight at a time. */
static always_inline void
store_sites(const struct emoma *t, __m256i first, __m256i second, __m256i tag, struct burst *burst,
	    unsigned at)
{
	const __m256i one = _mm256_set1_epi32(1);

	first = scale_all(first, t->first_range);
	second = _mm256_add_epi32(_mm256_add_epi32(first, one), scale_all(second, t->window));
	second = _mm256_min_epu32(second,
				  _mm256_sub_epi32(second, _mm256_set1_epi32(t->bucket_count)));
	_mm256_storeu_si256((__m256i *)&burst->first[at], first);
	_mm256_storeu_si256((__m256i *)&burst->second[at], second);
	_mm256_storeu_si256((__m256i *)&burst->tag[at], tag);
	_mm256_storeu_si256((__m256i *)&burst->bits[at], eight_bits(t, first, tag));
}

static always_inline void
hash_group(const struct emoma *t, struct shape shape, const uint8_t *keys, size_t stride,
	   unsigned n, struct burst *burst, unsigned at)
{
	__m256i pairs[4]; /* the hashes of keys i and i + 4 */

	for (unsigned i = 0; i < 4; i++)
		pairs[i] = _mm256_set_m128i(
			hash_key(t, shape, group_key(keys, stride, n, i + 4), burst, at + i + 4),
			hash_key(t, shape, group_key(keys, stride, n, i), burst, at + i));

	__m256i low01 = _mm256_unpacklo_epi32(pairs[0], pairs[1]);
	__m256i low23 = _mm256_unpacklo_epi32(pairs[2], pairs[3]);
	__m256i high01 = _mm256_unpackhi_epi32(pairs[0], pairs[1]);
	__m256i high23 = _mm256_unpackhi_epi32(pairs[2], pairs[3]);

	store_sites(t, _mm256_unpacklo_epi64(low01, low23), _mm256_unpackhi_epi64(low01, low23),
		    _mm256_unpacklo_epi64(high01, high23), burst, at);
}

static always_inline __m256i
merge_pairs(__m256i a, __m256i b)
{
	return _mm256_or_si256(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
}

static always_inline unsigned
match_group(const struct emoma *t, struct shape shape, const struct burst *burst,
	    const uint32_t buckets[], unsigned at, uint64_t values[])
{
	__m256i equal[MATCH_GROUP], kept[MATCH_GROUP];

	for (unsigned i = 0; i < MATCH_GROUP; i++) {
		const shared_word *rows = bucket_at(t, shape, buckets[at + i]);
		uint64_t key[MAX_KEY_WORDS] = {0};

		burst_get_key(burst, shape, at + i, key);
		equal[i] = equal_cells(t, shape, rows, key);
		kept[i] = _mm256_and_si256(equal[i], load_row(rows, shape.cell_words - 1));
	}

	/* Only the matching cell is not zero, so or-ing a key's four lanes gives its value. */
	__m256i low = merge_pairs(kept[0], kept[1]), high = merge_pairs(kept[2], kept[3]);
	__m256i merged = _mm256_or_si256(_mm256_permute2x128_si256(low, high, 0x21),
					 _mm256_blend_epi32(low, high, 0xf0));

	_mm256_storeu_si256((__m256i *)&values[at],
			    _mm256_srlv_epi64(merged, _mm256_set1_epi64x(t->value_shift)));

	/* Packing leaves each key one 32-bit lane in each half. */
	__m256i packed = _mm256_packs_epi16(_mm256_packs_epi32(equal[0], equal[1]),
					    _mm256_packs_epi32(equal[2], equal[3]));
	__m128i any =
		_mm_or_si128(_mm256_castsi256_si128(packed), _mm256_extracti128_si256(packed, 1));

	return _mm_movemask_ps(_mm_castsi128_ps(_mm_cmpeq_epi32(any, _mm_setzero_si128()))) ^ 0xf;
}

static always_inline __m256i
widen_four(const uint32_t numbers[])
{
	return _mm256_cvtepu32_epi64(_mm_load_si128((const __m128i *)numbers));
}

static always_inline unsigned
zero_lanes(__m256i lanes)
{
	return _mm256_movemask_pd(
		_mm256_castsi256_pd(_mm256_cmpeq_epi64(lanes, _mm256_setzero_si256())));
}

/* summary_admits(), four at a time. */
static always_inline unsigned
screen_group(const struct burst *burst, unsigned at)
{
	__m256i summary = _mm256_load_si256((const __m256i *)&burst->summary[at]);
	__m256i print = _mm256_srli_epi64(widen_four(&burst->tag[at]), 32 - PRINT_BITS);
	__m256i two = print | _mm256_slli_epi64(print, PRINT_BITS);
	__m256i difference = summary ^ _mm256_slli_epi64(two, BLOCK_BITS) ^
			     _mm256_slli_epi64(two, BLOCK_BITS + 2 * PRINT_BITS);
	__m256i matches = _mm256_sub_epi64(difference, _mm256_set1_epi64x(PRINT_ONES)) &
			  ~difference & _mm256_set1_epi64x((long long)PRINT_TOPS);

	return zero_lanes(widen_four(&burst->bits[at]) & ~summary) | (zero_lanes(matches) ^ 0xf);
}

static always_inline uint64_t
match_tags(const struct burst *burst, unsigned n, uint32_t tag)
{
	uint64_t keys = 0;

	if (n == 1)
		return burst->tag[0] == tag;
	for (unsigned i = 0; i < n; i += HASH_GROUP) {
		__m256i equal = _mm256_cmpeq_epi32(
			_mm256_load_si256((const __m256i *)&burst->tag[i]), _mm256_set1_epi32(tag));

		keys |= (uint64_t)_mm256_movemask_ps(_mm256_castsi256_ps(equal)) << i;
	}
	return _bzhi_u64(keys, n);
}

#endif
