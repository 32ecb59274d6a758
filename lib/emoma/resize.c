/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Copies a table to its successor in the order of its buckets. That is nearly the order of the
 * successor's too, so most of what the copying reads is in cache. Throughout:
 *
 *   - each key of the successor is in the table, with the same value, because inserts and deletes
 *     go to both;
 *   - each key in a passed bucket is in the successor, because a move there copies it.
 *
 * The stash comes last. From then on the two hold the same keys.
 */
#include "resize.h"

#include <errno.h>

#include "insert.h"

#define GROUP_BUCKETS 8

void
resize_copy(struct emoma *t, const uint64_t words[])
{
	if (!t->copy_refused)
		t->copy_refused = emoma_insert(t->successor, words, cell_value(t, words)) != 0;
}

int
emoma_resize_begin(struct emoma *t, struct emoma *successor)
{
	if (t->successor)
		return -EBUSY;
	if (!successor || successor == t || successor->successor || emoma_count(successor) ||
	    successor->seed != t->seed || successor->stats.path != t->stats.path ||
	    successor->shape.key_size != t->shape.key_size ||
	    successor->value_shift != t->value_shift)
		return -EINVAL;
	t->successor = successor;
	return 0;
}

/* Keys that are in their second bucket belong further back, so the group's misses overlap. */
static void
copy_group(struct emoma *t, uint32_t end)
{
	struct emoma *successor = t->successor;
	struct item items[GROUP_BUCKETS * CELLS], *item = items;
	unsigned last = t->shape.cell_words - 1;
	uint64_t words[MAX_CELL_WORDS];

	for (; t->copied < end; t->copied++) {
		FOR_EACH_BIT(cell, bucket_used(t, t->copied)) {
			cell_read(t, t->copied, cell, words);
			successor->kernel.read_key(successor, words, item);
			item->words[last] = words[last];
			site_prefetch(successor, &item++->site);
		}
	}
	for (const struct item *next = items; next < item && !t->copy_refused; next++)
		t->copy_refused = item_put(successor, next, NULL, NULL) != 0;
}

static void
copy_stash(struct emoma *t)
{
	uint64_t words[MAX_CELL_WORDS];

	for (unsigned slot = 0; slot <= ZERO_KEY_SLOT; slot++) {
		if (slot == ZERO_KEY_SLOT ? load_relaxed(&t->has_zero_key)
					  : load_relaxed(&t->stash_used) >> slot & 1) {
			position_read(t, (struct position){EMOMA_IN_STASH, 0, slot}, words);
			resize_copy(t, words);
		}
	}
}

static int
progress(const struct emoma *t)
{
	if (!t->successor)
		return -EINVAL;
	return t->copy_refused ? -ENOSPC : t->copied < t->bucket_count;
}

int
emoma_resize_step(struct emoma *t, size_t buckets)
{
	while (buckets && progress(t) > 0) {
		uint32_t count = t->bucket_count - t->copied;

		count = count < GROUP_BUCKETS ? count : GROUP_BUCKETS;
		count = count < buckets ? count : buckets;
		buckets -= count;
		copy_group(t, t->copied + count);
		if (t->copied == t->bucket_count)
			copy_stash(t);
	}
	return progress(t);
}

static void
hand_on_totals(const struct emoma *t, struct emoma *successor)
{
	struct emoma_stats *stats = &successor->stats;

	stats->inserts = t->stats.inserts;
	stats->deletes = t->stats.deletes;
	stats->steps = t->stats.steps;
	stats->refusals = t->stats.refusals;
	stats->scrubbed = t->stats.scrubbed;
	if (stats->stash_peak < t->stats.stash_peak)
		stats->stash_peak = t->stats.stash_peak;
	store_relaxed(&successor->retries, load_relaxed(&t->retries));
}

int
emoma_resize_end(struct emoma *t)
{
	int result = progress(t);

	if (result == 0)
		hand_on_totals(t, t->successor);
	t->successor = NULL;
	t->copied = 0;
	t->copy_refused = false;
	return result > 0 ? -EAGAIN : result;
}
