/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The writer's elementary changes. Each stamps what it touches and keeps the filter, the occupancy
 * bits and the totals in step. They belong inside a write section; the functions that only read, to
 * prepare one, do not.
 */
#ifndef EMOMA_CELL_WRITE_H
#define EMOMA_CELL_WRITE_H

#include "bucket.h"
#include "filter.h"
#include "fingerprint.h"

/* A cell of a bucket or, when place is EMOMA_IN_STASH, a slot. */
struct position {
	enum emoma_place place;
	uint32_t bucket;
	unsigned cell;
};

struct position position_of(const struct emoma *t, const struct item *item);
void position_read(const struct emoma *t, struct position at, uint64_t words[]);
void position_overwrite(struct emoma *t, struct position at, const struct item *item);

void cell_fill(struct emoma *t, uint32_t bucket, unsigned cell, const struct item *item);
void cell_clear(struct emoma *t, uint32_t bucket, unsigned cell, const struct site *site);

/* There must be room. Returns the slot. */
unsigned stash_add(struct emoma *t, const struct item *item, unsigned failures);
void stash_remove(struct emoma *t, unsigned slot);
void stash_read(const struct emoma *t, unsigned slot, struct item *item);

void zero_key_set(struct emoma *t, const struct item *item, bool present);

static inline unsigned
stash_room(const struct emoma *t)
{
	return EMOMA_STASH_SIZE - t->stats.stash;
}

static inline void
summary_prefetch(const struct emoma *t, uint32_t bucket)
{
	if (t->summaries)
		__builtin_prefetch(&t->summaries[bucket]);
}

/* Starts fetching all that a change to this key reads, so that the misses overlap. */
static inline void
site_prefetch(const struct emoma *t, const struct site *site)
{
	bucket_prefetch(t, site->first);
	bucket_prefetch(t, site->second);
	__builtin_prefetch(filter_word(t, site->first));
	__builtin_prefetch(filter_counters(t, site->first));
	__builtin_prefetch(&t->occupancy[site->first]);
	__builtin_prefetch(&t->occupancy[site->second]);
	summary_prefetch(t, site->first);
	summary_prefetch(t, site->second);
}

#endif
