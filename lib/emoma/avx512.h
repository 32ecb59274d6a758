/* SPDX-License-Identifier: BSD-3-Clause */
/* Hashing sixteen keys at a time, four to a VAES instruction. It gives the hash of x86.h. */
#ifndef EMOMA_AVX512_H
#define EMOMA_AVX512_H

#include "x86.h"

#define HASH_GROUP 16
#define MATCH_GROUP 8
#define SCREEN_GROUP 8

static always_inline __m512i
wide_key(const struct emoma *t, enum round_key which)
{
	return _mm512_broadcast_i32x4(round_key(t, which));
}

/* One chunk of each of `n` keys, up to four. Masked loads touch no byte past a key's end. */
static always_inline __m512i
load_chunks(struct shape shape, const uint8_t *keys, size_t stride, unsigned n, unsigned index)
{
	unsigned left = shape.key_size - index * CHUNK_SIZE;
	uint64_t mask = left < CHUNK_SIZE ? BIT(left) - 1 : UINT16_MAX;

	keys += index * CHUNK_SIZE;
	if (shape.key_size <= CHUNK_SIZE && stride == CHUNK_SIZE)
		return _mm512_maskz_loadu_epi8(
			mask * (UINT64_C(0x0001000100010001) >> (n < 4 ? 4 - n : 0) * CHUNK_SIZE),
			keys);

	__m512i chunks = _mm512_castsi128_si512(_mm_maskz_loadu_epi8(mask, keys));

	chunks = _mm512_inserti32x4(chunks,
				    _mm_maskz_loadu_epi8(mask, group_key(keys, stride, n, 1)), 1);
	chunks = _mm512_inserti32x4(chunks,
				    _mm_maskz_loadu_epi8(mask, group_key(keys, stride, n, 2)), 2);
	return _mm512_inserti32x4(chunks, _mm_maskz_loadu_epi8(mask, group_key(keys, stride, n, 3)),
				  3);
}

static always_inline __m512i
hash_four(const struct emoma *t, struct shape shape, const uint8_t *keys, size_t stride, unsigned n,
	  struct burst *burst, unsigned at)
{
	__m512i state = wide_key(t, KEY_WHITEN);

	for (unsigned index = 0; index < shape_chunks(shape); index++) {
		__m512i chunks = load_chunks(shape, keys, stride, n, index);

		_mm512_storeu_si512(burst->chunks[index][at], chunks);
		if (index == 0)
			state = _mm512_xor_si512(state, chunks);
		else
			state = _mm512_aesenc_epi128(
				_mm512_aesenc_epi128(state, wide_key(t, KEY_BETWEEN)), chunks);
	}
	for (unsigned key = KEY_FINAL_1; key <= KEY_FINAL_3; key++)
		state = _mm512_aesenc_epi128(state, wide_key(t, key));
	return state;
}

static always_inline __m512i
scale_all(__m512i random, uint32_t range)
{
	__m512i factor = _mm512_set1_epi32(range);
	__m512i even = _mm512_mul_epu32(random, factor);
	__m512i odd = _mm512_mul_epu32(_mm512_srli_epi64(random, 32), factor);

	return _mm512_mask_shuffle_epi32(odd, 0x5555, even, _MM_PERM_CDAB);
}

static always_inline __m512i
nibble_bits(__m512i tag, unsigned count, unsigned block_bits)
{
	const __m512i one = _mm512_set1_epi32(1), low = _mm512_set1_epi32(block_bits - 1);
	__m512i bits = _mm512_setzero_si512();

	for (unsigned i = 0; i < count; i++, tag = _mm512_srli_epi32(tag, 4))
		bits |= _mm512_sllv_epi32(one, tag & low);
	return bits;
}

/* filter_bits() for sixteen keys. */
static always_inline __m512i
sixteen_bits(const struct emoma *t, __m512i first, __m512i tag)
{
	if (likely(t->usual_filter))
		return nibble_bits(tag, DEFAULT_FILTER_HASHES, BLOCK_BITS);
	return _mm512_sllv_epi32(nibble_bits(tag, t->filter_hashes, t->block_bits),
				 _mm512_mullo_epi32(first, _mm512_set1_epi32(t->block_bits)) &
					 _mm512_set1_epi32(BLOCK_BITS - 1));
}

/* site_of(), sixteen at a time. */
static always_inline void
store_sites(const struct emoma *t, __m512i first, __m512i second, __m512i tag, struct burst *burst,
	    unsigned at)
{
	first = scale_all(first, t->first_range);
	second = _mm512_add_epi32(_mm512_add_epi32(first, _mm512_set1_epi32(1)),
				  scale_all(second, t->window));
	second = _mm512_min_epu32(second,
				  _mm512_sub_epi32(second, _mm512_set1_epi32(t->bucket_count)));
	_mm512_storeu_si512(&burst->first[at], first);
	_mm512_storeu_si512(&burst->second[at], second);
	_mm512_storeu_si512(&burst->tag[at], tag);
	_mm512_storeu_si512(&burst->bits[at], sixteen_bits(t, first, tag));
}

static always_inline void
hash_group(const struct emoma *t, struct shape shape, const uint8_t *keys, size_t stride,
	   unsigned n, struct burst *burst, unsigned at)
{
	/* From the hashes of eight keys: their words 0 then their words 1; or 2 then 3. */
	const __m512i words01 =
		_mm512_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28, 1, 5, 9, 13, 17, 21, 25, 29);
	const __m512i words23 = _mm512_add_epi32(words01, _mm512_set1_epi32(2));
	__m512i hashes[4];

	for (unsigned i = 0; i < 4; i++)
		hashes[i] = 4 * i < n ? hash_four(t, shape, keys + 4 * i * stride, stride,
						  n - 4 * i, burst, at + 4 * i)
				      : _mm512_setzero_si512();

	__m512i low = _mm512_permutex2var_epi32(hashes[0], words01, hashes[1]);
	__m512i high = _mm512_permutex2var_epi32(hashes[2], words01, hashes[3]);
	__m512i low_tags = _mm512_permutex2var_epi32(hashes[0], words23, hashes[1]);
	__m512i high_tags = _mm512_permutex2var_epi32(hashes[2], words23, hashes[3]);

	store_sites(t, _mm512_shuffle_i64x2(low, high, 0x44), _mm512_shuffle_i64x2(low, high, 0xee),
		    _mm512_shuffle_i64x2(low_tags, high_tags, 0x44), burst, at);
}

static always_inline __m512i
load_two_rows(const shared_word *a, const shared_word *b, unsigned row)
{
	return _mm512_inserti64x4(_mm512_castsi256_si512(load_row(a, row)), load_row(b, row), 1);
}

/*
 * Compares keys i and i + 1 with their buckets, a key to each half of a vector. Returns the row of
 * values with all but the matching cells zero, and sets a bit in `cells` for each match.
 */
static always_inline __m512i
match_pair(const struct emoma *t, struct shape shape, const struct burst *burst,
	   const uint32_t buckets[], unsigned i, __mmask8 *cells)
{
	const shared_word *a = bucket_at(t, shape, buckets[i]);
	const shared_word *b = bucket_at(t, shape, buckets[i + 1]);
	unsigned last = shape_key_words(shape) - 1;
	__m512i difference = _mm512_setzero_si512(), row = difference;

	for (unsigned word = 0; word <= last; word++) {
		/* The two keys' chunks lie side by side. */
		__m512i chunks = _mm512_castsi256_si512(
			_mm256_load_si256((const __m256i *)burst->chunks[word / CHUNK_WORDS][i]));
		__m512i spread = word % CHUNK_WORDS ? _mm512_setr_epi64(1, 1, 1, 1, 3, 3, 3, 3)
						    : _mm512_setr_epi64(0, 0, 0, 0, 2, 2, 2, 2);
		__m512i key_bytes = row = load_two_rows(a, b, word);

		if (word == last && shape.key_size % WORD_SIZE)
			key_bytes &= _mm512_set1_epi64(t->last_key_mask);
		difference |= key_bytes ^ _mm512_permutexvar_epi64(spread, chunks);
	}
	if (shape.cell_words - 1 != last)
		row = load_two_rows(a, b, shape.cell_words - 1);
	*cells = _mm512_testn_epi64_mask(difference, difference);
	return _mm512_maskz_mov_epi64(*cells, row);
}

/* Ors each even lane with the odd one after it: a's four results, then b's. */
static always_inline __m512i
merge_pairs(__m512i a, __m512i b)
{
	return _mm512_permutex2var_epi64(a, _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14), b) |
	       _mm512_permutex2var_epi64(a, _mm512_setr_epi64(1, 3, 5, 7, 9, 11, 13, 15), b);
}

static always_inline unsigned
match_group(const struct emoma *t, struct shape shape, const struct burst *burst,
	    const uint32_t buckets[], unsigned at, uint64_t values[])
{
	__m512i kept[4];
	__mmask8 cells[4];

#pragma GCC unroll 4
	for (unsigned i = 0; i < 4; i++)
		kept[i] = match_pair(t, shape, burst, buckets, at + 2 * i, &cells[i]);

	__m512i merged = merge_pairs(merge_pairs(kept[0], kept[1]), merge_pairs(kept[2], kept[3]));

	_mm512_storeu_si512(&values[at],
			    _mm512_srlv_epi64(merged, _mm512_set1_epi64(t->value_shift)));

	/* Four bits a key, down to one. */
	uint32_t hits = _mm512_kunpackw(_mm512_kunpackb(cells[3], cells[2]),
					_mm512_kunpackb(cells[1], cells[0]));

	hits |= hits >> 2;
	return _pext_u32(hits | hits >> 1, 0x11111111);
}

static always_inline __m512i
widen_eight(const uint32_t numbers[])
{
	return _mm512_cvtepu32_epi64(_mm256_load_si256((const __m256i *)numbers));
}

/* summary_admits(), eight at a time. */
static always_inline unsigned
screen_group(const struct burst *burst, unsigned at)
{
	__m512i summary = _mm512_load_si512(&burst->summary[at]),
		bits = widen_eight(&burst->bits[at]);
	__m512i print = _mm512_srli_epi64(widen_eight(&burst->tag[at]), 32 - PRINT_BITS);
	__m512i ones = _mm512_set1_epi64(PRINT_ONES);
	__m512i difference = summary ^ _mm512_mullo_epi64(print, ones);

	return _mm512_cmpeq_epi64_mask(summary & bits, bits) |
	       _mm512_test_epi64_mask(_mm512_sub_epi64(difference, ones) & ~difference,
				      _mm512_set1_epi64((long long)PRINT_TOPS));
}

static always_inline uint64_t
match_tags(const struct burst *burst, unsigned n, uint32_t tag)
{
	uint64_t keys = 0;

	if (n == 1)
		return burst->tag[0] == tag;
	for (unsigned i = 0; i < n; i += HASH_GROUP)
		keys |= (uint64_t)_mm512_cmpeq_epi32_mask(_mm512_load_si512(&burst->tag[i]),
							  _mm512_set1_epi32(tag))
			<< i;
	return _bzhi_u64(keys, n);
}

#endif
