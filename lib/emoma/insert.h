/* SPDX-License-Identifier: BSD-3-Clause */
/* The insertion loop, and the two ways it has of choosing where a key goes. */
#ifndef EMOMA_INSERT_H
#define EMOMA_INSERT_H

#include "cell_write.h"

#define MAX_CHAIN 8
#define BLOCK_CELLS (MAX_BLOCK_BUCKETS * CELLS)

/* Put a key here, evicting any that is there. */
struct move {
	uint32_t bucket;
	unsigned cell;
};

/*
 * The first move leads to an empty cell, and its key is the one in the cell that the next move
 * leads to. The last is that of the key in hand.
 */
struct chain {
	unsigned length;
	struct move moves[MAX_CHAIN];
	struct site sites[MAX_CHAIN]; /* of each move's key */
};

/* A chain that was found ahead of its insert, when the table's sequence was this. */
struct advice {
	struct chain chain; /* of length 0 if there is none */
	uint64_t sequence;
};

/* The most keys that lookahead_advise() takes. */
#define MAX_ADVISED 16

/* emoma_insert(), or with `present` emoma_add(), of an item that has its value. */
int item_put(struct emoma *t, const struct item *item, uint64_t *present,
	     const struct advice *advice);

/* Stores a key that is not in the table: 0 or -ENOSPC. `advice` may be NULL. */
int insert_new(struct emoma *t, const struct item *item, const struct advice *advice);

/* Takes a stored key to an empty cell of its other bucket, where it must be allowed. */
void key_move(struct emoma *t, const struct site *site, struct move from, struct move to);

/* Runs the insertion loop on the stashed keys whose back-off has run out. */
void insert_retry(struct emoma *t);

/* The paper's steps 2 and 3. False if the key can go nowhere. */
bool walk_choose(struct emoma *t, const struct site *site, struct move *move);

/* Finds a chain of at most `steps` moves that makes no false positive, if it can. */
bool lookahead_search(const struct emoma *t, const struct site *site, unsigned steps,
		      struct chain *chain);

/* Makes that search for each of the items in `wanted`, all at once, unless it is in the table. */
void lookahead_advise(const struct emoma *t, const struct item items[], unsigned wanted,
		      struct advice advice[]);

/* The lowest of the buckets that share this one's filter block. */
static inline uint32_t
block_first_bucket(const struct emoma *t, uint32_t bucket)
{
	return bucket & ~(t->block_buckets - 1);
}

/*
 * The stored keys that would become false positives if this key went to its second bucket: a bit
 * for each cell from block_first_bucket() on. Fills in their `sites`.
 */
static inline unsigned
false_positives_from(const struct emoma *t, const struct site *site, struct site sites[BLOCK_CELLS])
{
	uint32_t block = filter_block(t, site->first), base = block_first_bucket(t, site->first);
	unsigned found = 0;

	if (block_covers(block, site->bits))
		return 0;
	for (unsigned i = 0; i < t->block_buckets; i++, sites += CELLS) {
		unsigned natives = bucket_natives(t, base + i);

		if (natives) {
			t->kernel.locate_cells(t, base + i, sites);
			found |= cells_covered(block | site->bits, sites, natives) << i * CELLS;
		}
	}
	return found;
}

/* One of the set bits, at random. */
static inline unsigned
random_bit(struct emoma *t, uint64_t mask)
{
	if (mask & (mask - 1))
		for (unsigned skip = scale(random_next(&t->random), __builtin_popcountll(mask));
		     skip; skip--)
			mask &= mask - 1;
	return __builtin_ctzll(mask);
}

#endif
