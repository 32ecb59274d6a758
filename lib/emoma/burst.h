/* SPDX-License-Identifier: BSD-3-Clause */
/* What the passes of a lookup hand each other, and the parts that every code path shares. */
#ifndef EMOMA_BURST_H
#define EMOMA_BURST_H

#include <string.h>

#include "bucket.h"
#include "fingerprint.h"

/* Keys are copied and hashed 16 bytes at a time. */
#define CHUNK_SIZE 16
#define CHUNK_WORDS 2
#define MAX_CHUNKS (EMOMA_MAX_KEY_SIZE / CHUNK_SIZE)

/* The fields of struct site, one array each, so that they can be computed in vectors. */
struct burst {
	alignas(CACHE_LINE) uint32_t first[EMOMA_MAX_BURST];
	uint32_t second[EMOMA_MAX_BURST];
	uint32_t tag[EMOMA_MAX_BURST];
	uint32_t bits[EMOMA_MAX_BURST];
	uint32_t source[EMOMA_MAX_BURST]; /* the bucket or stash slot that gives the answer */
	uint64_t chunks[MAX_CHUNKS][EMOMA_MAX_BURST][CHUNK_WORDS]; /* the keys, padded with zeros */

	/* See by_summary.h. */
	uint64_t summary[EMOMA_MAX_BURST];
	uint64_t candidates;
};

/* The choice is a coin toss, so it must not compile to a branch. */
static always_inline uint32_t
choose_bucket(uint32_t first, uint32_t second, uint32_t bits, uint32_t block)
{
	uint32_t positive = ((int32_t)(bits & ~block) - 1) >> 31; /* all ones or none */

	return first ^ ((first ^ second) & positive);
}

static always_inline unsigned
shape_chunks(struct shape shape)
{
	return (shape.key_size + CHUNK_SIZE - 1) / CHUNK_SIZE;
}

/* Word `index` of a key, padded with zeros. Reads nothing past the key's end. */
static always_inline uint64_t
key_word(struct shape shape, const uint8_t *key, unsigned index)
{
	unsigned offset = index * WORD_SIZE;
	uint64_t word = 0;

	if (offset + WORD_SIZE <= shape.key_size) {
		memcpy(&word, key + offset, WORD_SIZE);
	} else if (offset < shape.key_size && index > 0) {
		memcpy(&word, key + shape.key_size - WORD_SIZE, WORD_SIZE);
		word >>= 8 * (offset + WORD_SIZE - shape.key_size);
	} else {
		for (unsigned i = offset; i < shape.key_size; i++)
			word |= (uint64_t)key[i] << 8 * i;
	}
	return word;
}

static always_inline void
key_read_words(struct shape shape, const void *key, uint64_t words[])
{
	for (unsigned i = 0; i < shape_chunks(shape) * CHUNK_WORDS; i++)
		words[i] = key_word(shape, key, i);
}

/* A group that is not full has its last key in the other places. */
static always_inline const uint8_t *
group_key(const uint8_t *keys, size_t stride, unsigned n, unsigned i)
{
	return keys + (i < n ? i : n - 1) * stride;
}

static always_inline void
burst_set_key(struct burst *burst, struct shape shape, unsigned i, const uint64_t words[])
{
	for (unsigned word = 0; word < shape_chunks(shape) * CHUNK_WORDS; word++)
		burst->chunks[word / CHUNK_WORDS][i][word % CHUNK_WORDS] = words[word];
}

static always_inline void
burst_set_site(struct burst *burst, unsigned i, struct site site)
{
	burst->first[i] = site.first;
	burst->second[i] = site.second;
	burst->tag[i] = site.tag;
	burst->bits[i] = site.bits;
}

static always_inline const uint64_t *
burst_word(const struct burst *burst, unsigned i, unsigned word)
{
	return &burst->chunks[word / CHUNK_WORDS][i][word % CHUNK_WORDS];
}

static always_inline void
burst_get_key(const struct burst *burst, struct shape shape, unsigned i, uint64_t words[])
{
	for (unsigned word = 0; word < shape_key_words(shape); word++)
		words[word] = *burst_word(burst, i, word);
}

/* With no cell matched it gives the last cell's value, which is cheaper than a branch. */
static always_inline uint64_t
matched_value(const struct emoma *t, struct shape shape, const shared_word *rows, unsigned cells)
{
	unsigned cell = __builtin_ctz(cells | 1U << (CELLS - 1));

	return load_relaxed(&rows[(shape.cell_words - 1) * CELLS + cell]) >> t->value_shift;
}

#endif
