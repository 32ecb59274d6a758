/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The inside of a table. docs/algorithm.md explains the design.
 *
 * A key has two buckets. It is in its second if and only if the filter block of its first covers
 * the key's filter bits; otherwise it is in its first. A key that is in neither is in the stash.
 */
#ifndef EMOMA_INTERNALS_H
#define EMOMA_INTERNALS_H

#include <stdalign.h>
#include <stdatomic.h>

#include "containers/bit_mask.h"
#include "emoma.h"

#define likely(x) __builtin_expect(!!(x), 1)
#define unlikely(x) __builtin_expect(!!(x), 0)
#define always_inline inline __attribute__((always_inline))

#define BIT(n) (UINT64_C(1) << (n))

#define CACHE_LINE 64
/* CPUs fetch lines in pairs, so this keeps one thread's writes away from another's reads. */
#define LINE_PAIR 128

#define CELLS EMOMA_BUCKET_CELLS
#define ALL_CELLS 0xfU
#define WORD_SIZE 8
#define MAX_KEY_WORDS (EMOMA_MAX_KEY_SIZE / WORD_SIZE)
#define MAX_CELL_WORDS (MAX_KEY_WORDS + 1)
#define BLOCK_BITS 16
#define DEFAULT_FILTER_HASHES 3
#define MAX_BLOCK_BUCKETS 4
#define FEW_KEYS 8 /* the most for lookup_few() */
#define STRIPES 1024
#define SECRET_WORDS 12
#define KEPT_SCANS 4 /* more scans than this at once each make a pass for every page */

/*
 * An empty cell is all zeros, so the key of all zeros cannot live in a bucket. It has a slot of
 * its own after the stash.
 */
#define ZERO_KEY_SLOT EMOMA_STASH_SIZE

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "cells are packed little-endian");
_Static_assert(EMOMA_STASH_SIZE == 64 && EMOMA_MAX_BURST == 64, "each is a 64-bit mask");

/*
 * The longest section is a step. It frees a slot, moves up to five keys to the stash, and fills a
 * cell. Only one of those keys, and the one that is placed, can change the filter.
 */
#define MAX_SECTION_STORES (1 + (CELLS + 1) * (2 * MAX_CELL_WORDS + 1) + MAX_CELL_WORDS + 2)

typedef _Atomic uint64_t shared_word;

/* What something held before the open section stored to it. */
struct former {
	const volatile void *_Atomic address;
	shared_word value;
};

struct hash {
	uint32_t first;
	uint32_t second;
	uint32_t tag; /* chooses the filter bits, and stands for the key in the stash */
};

/* Where a key can be. */
struct site {
	uint32_t first;
	uint32_t second;
	uint32_t tag;
	uint32_t bits;
};

/* A key in the writer's hands: the key from the first byte up, the value in the last bytes. */
struct item {
	uint64_t words[MAX_CELL_WORDS];
	struct site site;
};

/* The sizes that the lookup code is specialised for. */
struct shape {
	unsigned key_size; /* bytes */
	unsigned cell_words;
	bool summaries; /* lookups go by them; see fingerprint.h */
};

#define SHAPE(key, words) ((struct shape){.key_size = (key), .cell_words = (words)})
#define IPV4_SHAPE SHAPE(13, 2)
#define IPV6_SHAPE SHAPE(37, 5)
#define MAC_SHAPE SHAPE(8, 2)
#define PREFIX4_SHAPE SHAPE(5, 1) /* an address and its length */
#define PREFIX6_SHAPE SHAPE(17, 3)
#define WIDE_SHAPE SHAPE(16, 3) /* a padded key and a pointer, as in rte_hash */

/* One code path's functions for one shape. */
struct kernel {
	int (*lookup)(const struct emoma *t, const void *key, uint64_t *value);
	uint64_t (*lookup_few)(const struct emoma *t, const void *keys, size_t stride, unsigned n,
			       uint64_t values[]);
	uint64_t (*lookup_burst)(const struct emoma *t, const void *keys, size_t stride, unsigned n,
				 uint64_t values[]);
	size_t (*lookup_many)(const struct emoma *t, const void *keys, size_t stride, size_t n,
			      uint64_t values[], uint64_t found[]);
	/* Fills an item, but for its value. */
	void (*read_key)(const struct emoma *t, const void *key, struct item *item);
	/* What it says of empty cells has no meaning. */
	void (*locate_cells)(const struct emoma *t, uint32_t bucket, struct site sites[CELLS]);
	struct hash (*hash)(const struct emoma *t, const uint64_t key_words[]);
};

/* What only the writer knows of a stashed key. */
struct stash_note {
	struct site site;
	unsigned failures; /* walks in a row that ended here, with it or the key that it replaced */
	uint64_t retry_at; /* by emoma.clock */
};

struct emoma { /* NOLINT(clang-analyzer-optin.performance.Padding): grouped by who writes */
	/* Fixed at creation. */
	struct kernel kernel;
	struct kernel for_hits; /* never goes by summaries */
	shared_word *buckets;
	shared_word *summaries; /* or NULL */
	_Atomic uint16_t *filter;
	struct shape shape;
	uint64_t last_key_mask; /* the key's bytes in the last word that has any */
	unsigned value_shift;
	unsigned filter_hashes;
	/*
	 * The filter is an array of 16-bit words. A word is one block for `block_buckets` buckets,
	 * or holds the shorter blocks of several. A bucket's word is its number >> word_shift.
	 */
	unsigned block_bits;
	unsigned block_buckets;
	unsigned word_shift;
	bool usual_filter; /* the default number of hashes, in whole words */
	uint32_t bucket_count;
	uint32_t first_range; /* first buckets are below this: bucket_count, but in tests */
	uint32_t window; /* a second bucket is at most this far after the first, wrapping round */
	uint32_t zero_key_tag;
	uint64_t seed;
	alignas(CACHE_LINE) uint64_t secret[SECRET_WORDS];

	/* Written by the writer, read by readers. sync.h has the protocol. */
	alignas(LINE_PAIR) shared_word sequence;
	shared_word stash_used;
	atomic_bool has_zero_key;
	alignas(LINE_PAIR) _Atomic uint32_t stash_tags[EMOMA_STASH_SIZE];
	shared_word stash_cells[EMOMA_STASH_SIZE + 1][MAX_CELL_WORDS];
	alignas(LINE_PAIR) shared_word stamps[STRIPES];
	_Atomic unsigned former_count;
	struct former formers[MAX_SECTION_STORES];

	/* Written by readers. */
	alignas(LINE_PAIR) shared_word retries;

	/* The writer's own, but for count. */
	alignas(LINE_PAIR) _Atomic size_t count;
	uint64_t *counters; /* per word: a 4-bit counter for each filter bit */
	uint8_t *occupancy; /* per bucket: cells in use, and four bits up, cells in their second */
	uint64_t random;
	uint64_t clock; /* counts changes, which are what can free a stuck key */
	uint64_t stash_resting; /* slots that are backing off */
	uint32_t scrub_next;
	unsigned formers_noted; /* former_count, at the next stamp */
	enum emoma_policy policy;
	unsigned max_steps;
	double explore;
	struct emoma_stats stats; /* the running totals; emoma_get_stats() fills in the rest */
	struct stash_note stash_notes[EMOMA_STASH_SIZE];
	struct emoma_allocator allocator;
	bool expect_misses; /* as asked for; there may have been no memory for summaries */
	struct gathered *scans[KEPT_SCANS]; /* see scan.c; the last to be used is first */

	/* During a resize; see resize.c. */
	struct emoma *successor;
	uint32_t copied; /* buckets below this */
	bool copy_refused;
};

void scans_forget(struct emoma *t);

static inline bool
shape_equal(struct shape a, struct shape b)
{
	return a.key_size == b.key_size && a.cell_words == b.cell_words;
}

static always_inline struct shape
shape_with_summaries(struct shape shape, bool summaries)
{
	shape.summaries = summaries;
	return shape;
}

static always_inline unsigned
shape_key_words(struct shape shape)
{
	return (shape.key_size + WORD_SIZE - 1) / WORD_SIZE;
}

/* Maps 32 random bits onto 0..range-1, keeping their order. */
static always_inline uint32_t
scale(uint32_t random, uint32_t range)
{
	return (uint64_t)random * range >> 32;
}

/* Each of the tag's lowest nibbles chooses a filter bit. */
static always_inline uint32_t
tag_bits(uint32_t tag, unsigned count, unsigned block_bits)
{
	uint32_t bits = 0;

	for (unsigned i = 0; i < count; i++)
		bits |= 1U << (tag >> 4 * i & (block_bits - 1));
	return bits;
}

/* A key's bits within its word of the filter. */
static always_inline uint32_t
filter_bits(const struct emoma *t, uint32_t first, uint32_t tag)
{
	if (likely(t->usual_filter))
		return tag_bits(tag, DEFAULT_FILTER_HASHES, BLOCK_BITS);
	return tag_bits(tag, t->filter_hashes, t->block_bits) << first * t->block_bits % BLOCK_BITS;
}

static always_inline struct site
site_of(const struct emoma *t, struct hash hash)
{
	struct site site = {.first = scale(hash.first, t->first_range), .tag = hash.tag};

	/* The window is smaller than the table, so the two buckets always differ. */
	site.second = site.first + 1 + scale(hash.second, t->window);
	if (site.second >= t->bucket_count)
		site.second -= t->bucket_count;
	site.bits = filter_bits(t, site.first, hash.tag);
	return site;
}

/* SplitMix64, by Steele, Lea and Flood. */
static inline uint64_t
random_next(uint64_t *state)
{
	uint64_t x = *state += UINT64_C(0x9e3779b97f4a7c15);

	x = (x ^ x >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	x = (x ^ x >> 27) * UINT64_C(0x94d049bb133111eb);
	return x ^ x >> 31;
}

#endif
