/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What the AVX2 and AVX-512 paths share: the AES hash, and the comparison of a key with a bucket.
 *
 * The hash runs two AES rounds between chunks, so that no difference in one can be cancelled by
 * the next without knowing the secret, and three at the end.
 */
#ifndef EMOMA_X86_H
#define EMOMA_X86_H

#include <immintrin.h>

#include "burst.h"

/* The round keys within emoma.secret. */
enum round_key {
	KEY_WHITEN,
	KEY_BETWEEN,
	KEY_FINAL_1,
	KEY_FINAL_2,
	KEY_FINAL_3,
};

static always_inline __m128i
round_key(const struct emoma *t, enum round_key which)
{
	return _mm_load_si128((const __m128i *)t->secret + which);
}

static always_inline __m128i
aes_absorb(const struct emoma *t, __m128i state, unsigned index, __m128i chunk)
{
	if (index == 0)
		return _mm_xor_si128(chunk, round_key(t, KEY_WHITEN));
	return _mm_aesenc_si128(_mm_aesenc_si128(state, round_key(t, KEY_BETWEEN)), chunk);
}

/* The result's 32-bit words are the fields of struct hash, in order. */
static always_inline __m128i
aes_finish(const struct emoma *t, __m128i state)
{
	for (unsigned key = KEY_FINAL_1; key <= KEY_FINAL_3; key++)
		state = _mm_aesenc_si128(state, round_key(t, key));
	return state;
}

static always_inline struct hash
hash_words(const struct emoma *t, struct shape shape, const uint64_t words[])
{
	__m128i state = _mm_setzero_si128();

	for (unsigned i = 0; i < shape_chunks(shape); i++)
		state = aes_absorb(
			t, state, i,
			_mm_set_epi64x(words[CHUNK_WORDS * i + 1], words[CHUNK_WORDS * i]));
	state = aes_finish(t, state);
	return (struct hash){_mm_cvtsi128_si32(state), _mm_extract_epi32(state, 1),
			     _mm_extract_epi32(state, 2)};
}

/*
 * C11 has no atomic vector load. This stands for four relaxed loads: the result is not trusted
 * until it is validated, and the fences in sync.h order it as they do any other load.
 */
static always_inline __m256i
load_row(const shared_word *rows, unsigned row)
{
	return _mm256_load_si256((const __m256i *)rows + row);
}

static always_inline unsigned
match_cells(const struct emoma *t, struct shape shape, const shared_word *rows,
	    const struct burst *burst, unsigned i)
{
	unsigned last = shape_key_words(shape) - 1;
	__m256i row = load_row(rows, last);

	if (shape.key_size % WORD_SIZE)
		row = _mm256_and_si256(row, _mm256_set1_epi64x(t->last_key_mask));

	__m256i equal = _mm256_cmpeq_epi64(row, _mm256_set1_epi64x(*burst_word(burst, i, last)));

	for (unsigned word = 0; word < last; word++)
		equal = _mm256_and_si256(
			equal, _mm256_cmpeq_epi64(load_row(rows, word),
						  _mm256_set1_epi64x(*burst_word(burst, i, word))));
	return _mm256_movemask_pd(_mm256_castsi256_pd(equal));
}

#endif
