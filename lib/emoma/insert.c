/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The paper's insertion, in its five steps:
 *
 *   1. put the new key in the stash
 *   2. select a bucket for it       (walk.c; or lookahead.c, which may move other keys aside)
 *   3. select a cell in that bucket
 *   4. place it there; the evicted key and any new false positives go to the stash
 *   5. go back to 2 with a stashed key, up to max_steps times
 *
 * Every step leaves a valid table, and none is taken unless the stash has room for what it evicts.
 * So an insert is refused before its key is stored or not at all, and there is nothing to undo.
 */
#include "insert.h"

#include <errno.h>

#include "resize.h"

#define NO_SLOT (-1)

/* A stuck key waits for 2, 4, 8... changes to the table, up to 2 to this power. */
#define MAX_BACKOFF_SHIFT 14

/* The state of one run of the loop. */
struct walk {
	struct item item; /* the key in hand */
	int slot; /* where it is stashed; NO_SLOT for a new key */
	unsigned steps_left;
	const struct advice *advice; /* for the first step; or NULL */
};

static void
evict(struct emoma *t, uint32_t bucket, unsigned cell, const struct site *site, unsigned failures)
{
	struct item item;

	item.site = *site;
	cell_read(t, bucket, cell, item.words);
	cell_clear(t, bucket, cell, site);
	stash_add(t, &item, failures);
}

/* Step 4. False, with nothing changed, if the move is not allowed or the stash lacks room. */
static bool
place(struct emoma *t, struct walk *walk, struct move move)
{
	const struct site *site = &walk->item.site;
	bool to_second = move.bucket != site->first;
	bool occupied = bucket_used(t, move.bucket) & BIT(move.cell);
	bool stashed = walk->slot != NO_SLOT;
	unsigned failures = stashed ? t->stash_notes[walk->slot].failures : 0;
	struct site natives[BLOCK_CELLS], victims[CELLS];

	if (to_second ? move.bucket != site->second || filter_saturated(t, site)
		      : filter_positive(t, site))
		return false;

	unsigned false_positives = to_second ? false_positives_from(t, site, natives) : 0;
	uint32_t base = block_first_bucket(t, site->first);

	/* Where the two buckets share a block, the evicted key may be one of those. */
	if (move.bucket - base < t->block_buckets)
		false_positives &= ~BIT((move.bucket - base) * CELLS + move.cell);

	unsigned count = __builtin_popcount(false_positives);

	/* A section has notes for one bucket's worth. */
	if (count > CELLS || count + occupied > stash_room(t) + stashed)
		return false;
	if (occupied)
		t->kernel.locate_cells(t, move.bucket, victims);

	write_begin(t);
	if (stashed)
		stash_remove(t, walk->slot);
	if (occupied)
		evict(t, move.bucket, move.cell, &victims[move.cell], failures);
	FOR_EACH_BIT(cell, false_positives)
		evict(t, base + cell / CELLS, cell % CELLS, &natives[cell], failures);
	cell_fill(t, move.bucket, move.cell, &walk->item);
	write_end(t);
	if (stashed)
		resize_follow_move(t, move.bucket, &walk->item);
	return true;
}

/* The search judged each move by the table as it was. An earlier one may have changed that. */
static bool
chain_holds_at(const struct emoma *t, const struct chain *chain, unsigned index)
{
	const struct site *site = &chain->sites[index];

	for (unsigned i = 0; i < index; i++) {
		if ((chain->sites[i].first ^ site->first) >> t->word_shift)
			continue;
		/* A key that goes home is cheap to judge again, and often follows one that left. */
		if (chain->moves[index].bucket != site->first || filter_locks(t, site))
			return false;
	}
	return true;
}

/* Empties the cell at which a chain begins. Each key goes to an empty cell, so none is stashed. */
static bool
move_aside(struct emoma *t, struct walk *walk, const struct chain *chain)
{
	for (unsigned i = 0; i + 1 < chain->length; i++) {
		if (!chain_holds_at(t, chain, i))
			return false;
		key_move(t, &chain->sites[i], chain->moves[i + 1], chain->moves[i]);
		t->stats.steps++;
		walk->steps_left--;
	}
	return true;
}

void
key_move(struct emoma *t, const struct site *site, struct move from, struct move to)
{
	struct item item;

	item.site = *site;
	cell_read(t, from.bucket, from.cell, item.words);
	write_begin(t);
	cell_clear(t, from.bucket, from.cell, site);
	cell_fill(t, to.bucket, to.cell, &item);
	write_end(t);
	resize_follow_move(t, to.bucket, &item);
}

/* Advice holds if nothing that it rests on has been stamped since. */
static const struct chain *
take_advice(const struct emoma *t, struct walk *walk)
{
	const struct advice *advice = walk->advice;
	bool stale = false;

	walk->advice = NULL;
	if (!advice || advice->chain.length == 0)
		return NULL;
	for (unsigned i = 0; i < advice->chain.length; i++)
		stale |= read_is_stale(t, advice->sequence, advice->chain.sites[i].first,
				       advice->chain.moves[i].bucket);
	return stale ? NULL : &advice->chain;
}

/* Steps 2 to 4 for the key in hand. */
static bool
step(struct emoma *t, struct walk *walk)
{
	const struct site *site = &walk->item.site;
	const struct chain *chain = take_advice(t, walk);
	struct chain found;
	struct move move;

	if (!chain && t->policy == EMOMA_POLICY_LOOKAHEAD &&
	    lookahead_search(t, site, walk->steps_left, &found))
		chain = &found;

	bool cleared = chain && move_aside(t, walk, chain);

	t->stats.steps++;
	walk->steps_left--;
	if (cleared && chain->length == 1 && walk->slot == NO_SLOT) {
		/* The table is as the search saw it, so there is nothing to check or to evict. */
		write_begin(t);
		cell_fill(t, chain->moves[0].bucket, chain->moves[0].cell, &walk->item);
		write_end(t);
		return true;
	}
	if (cleared)
		return place(t, walk, chain->moves[chain->length - 1]);
	return walk_choose(t, site, &move) && place(t, walk, move);
}

static uint64_t
stash_awake(const struct emoma *t)
{
	return load_relaxed(&t->stash_used) & ~t->stash_resting;
}

static void
wake_due(struct emoma *t)
{
	FOR_EACH_BIT(slot, t->stash_resting)
		if (t->stash_notes[slot].retry_at <= t->clock)
			t->stash_resting &= ~BIT(slot);
}

/* Some keys cannot be placed until a neighbour is deleted. Each try costs max_steps. */
static void
back_off(struct emoma *t)
{
	FOR_EACH_BIT(slot, stash_awake(t)) {
		struct stash_note *note = &t->stash_notes[slot];

		if (note->failures < MAX_BACKOFF_SHIFT)
			note->failures++;
		note->retry_at = t->clock + BIT(note->failures);
		t->stash_resting |= BIT(slot);
	}
}

/* Step 5. */
static void
settle(struct emoma *t, struct walk *walk)
{
	while (walk->steps_left && stash_awake(t)) {
		walk->slot = random_bit(t, stash_awake(t));
		stash_read(t, walk->slot, &walk->item);
		step(t, walk);
	}
	if (t->policy == EMOMA_POLICY_LOOKAHEAD)
		back_off(t);
}

void
insert_retry(struct emoma *t)
{
	struct walk walk = {.steps_left = t->max_steps};

	wake_due(t);
	settle(t, &walk);
}

static bool
try_insert(struct emoma *t, struct walk *walk)
{
	/*
	 * Step 1. Nobody may expect the key before the insert returns, so it is stored in the stash
	 * only if its first move fails. It counts towards the peak all the same, as in the paper.
	 */
	if (stash_room(t) && t->stats.stash_peak <= t->stats.stash)
		t->stats.stash_peak++;
	if (!step(t, walk)) {
		if (!stash_room(t))
			return false;
		write_begin(t);
		stash_add(t, &walk->item, 0);
		write_end(t);
	}
	if (load_relaxed(&t->stash_used)) {
		wake_due(t);
		settle(t, walk);
	}
	return true;
}

int
insert_new(struct emoma *t, const struct item *item, const struct advice *advice)
{
	struct walk walk = {*item, NO_SLOT, t->max_steps, advice};

	if (likely(try_insert(t, &walk)))
		return 0;

	/* The stash is full. Deletes may have made room for its keys: try them before refusing. */
	t->stash_resting = 0;
	insert_retry(t);
	walk.steps_left++; /* the first try may have used them all */
	return try_insert(t, &walk) ? 0 : -ENOSPC;
}
