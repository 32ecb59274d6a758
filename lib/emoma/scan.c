/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Iteration. The order of emoma_scan() tells nothing of where keys lie. If a part of a listing were
 * a stretch of the table, then loading that part into a smaller table, or deleting it and refilling
 * this one, would crowd some buckets and leave others empty.
 *
 * So a scan goes by rank, a part of the hash that does not choose buckets. A key keeps its rank
 * wherever it moves. Finding the next ranks takes a pass over the table, so one pass gathers the
 * keys for many pages, and the table keeps them for the cursor that it gave out.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cell_write.h"

#define GOLDEN_RATIO_32 UINT32_C(0x9e3779b9)

/* A whole scan makes about this many passes, and holds as small a share of the keys. */
#define SCAN_PASSES 32

struct ranked {
	uint64_t rank;
	size_t key; /* where it starts in `words` */
};

/* The keys that had ranks from the cursor up to `last`, some time after their scan began. */
struct gathered {
	uint64_t cursor;
	uint64_t last;
	size_t count, room;
	struct ranked *heap; /* the lowest rank is first */
	uint64_t *words;
};

/* Fills `out` with the stashed keys' positions, the zero key's too, and returns their number. */
static unsigned
stash_positions(const struct emoma *t, struct position out[EMOMA_STASH_SIZE + 1])
{
	unsigned count = 0;

	FOR_EACH_BIT(slot, load_relaxed(&t->stash_used))
		out[count++] = (struct position){EMOMA_IN_STASH, 0, slot};
	if (load_relaxed(&t->has_zero_key))
		out[count++] = (struct position){EMOMA_IN_STASH, 0, ZERO_KEY_SLOT};
	return count;
}

static int
visit_at(const struct emoma *t, struct position at, emoma_visit_fn *visit, void *context)
{
	uint64_t words[MAX_CELL_WORDS];

	position_read(t, at, words);
	return visit(words, cell_value(t, words), context);
}

int
emoma_foreach_from(const struct emoma *t, uint64_t *position, emoma_visit_fn *visit, void *context)
{
	struct position stashed[EMOMA_STASH_SIZE + 1];
	unsigned stash_count = stash_positions(t, stashed);

	int result = 0;

	for (unsigned i = 0; i < stash_count && *position == 0 && !result; i++)
		result = visit_at(t, stashed[i], visit, context);
	while (!result && *position < t->bucket_count) {
		uint32_t bucket = *position;

		FOR_EACH_BIT(cell, bucket_used(t, bucket))
			result =
				result
					?: visit_at(t,
						    (struct position){EMOMA_IN_FIRST, bucket, cell},
						    visit, context);
		*position += !result;
	}
	return result;
}

int
emoma_foreach(const struct emoma *t, emoma_visit_fn *visit, void *context)
{
	return emoma_foreach_from(t, &(uint64_t){0}, visit, context);
}

static void
sift_down(struct gathered *keys, size_t hole, struct ranked entry)
{
	for (size_t child = 2 * hole + 1; child < keys->count; child = 2 * hole + 1) {
		child += child + 1 < keys->count &&
			 keys->heap[child + 1].rank < keys->heap[child].rank;
		if (keys->heap[child].rank >= entry.rank)
			break;
		keys->heap[hole] = keys->heap[child];
		hole = child;
	}
	keys->heap[hole] = entry;
}

/* The product keeps the order of ranks from following the filter bits, which the tag also picks. */
static uint32_t
rank_high(uint32_t tag)
{
	return tag * GOLDEN_RATIO_32;
}

static int
offer(const struct emoma *t, struct gathered *keys, struct position at)
{
	size_t size = shape_key_words(t->shape);
	uint64_t words[MAX_CELL_WORDS];

	position_read(t, at, words);

	struct hash hash = t->kernel.hash(t, words);
	uint64_t rank = (uint64_t)rank_high(hash.tag) << 32 | hash.second;

	if (rank < keys->cursor || rank > keys->last)
		return 0;
	if (keys->count == keys->room) {
		size_t room = keys->room + keys->room / 2 + EMOMA_MAX_BURST;
		void *heap = reallocarray(keys->heap, room, sizeof(*keys->heap));
		void *more = reallocarray(keys->words, room, size * WORD_SIZE);

		keys->heap = heap ?: keys->heap;
		keys->words = more ?: keys->words;
		if (!heap || !more)
			return -ENOMEM;
		keys->room = room;
	}
	memcpy(keys->words + keys->count * size, words, size * WORD_SIZE);
	keys->heap[keys->count] = (struct ranked){rank, keys->count * size};
	keys->count++;
	return 0;
}

/* Gathers about `wanted` keys from the cursor on, into an empty heap. */
static int
gather(const struct emoma *t, struct gathered *keys, size_t wanted)
{
	struct position stashed[EMOMA_STASH_SIZE + 1];
	unsigned stash_count = stash_positions(t, stashed);
	uint64_t span = wanted < emoma_count(t) ? UINT64_MAX / emoma_count(t) * wanted : UINT64_MAX;
	int result = 0;

	keys->last = span < ~keys->cursor ? keys->cursor + span : UINT64_MAX;

	const uint32_t low = keys->cursor >> 32, high = keys->last >> 32;

	for (unsigned i = 0; i < stash_count && !result; i++)
		result = offer(t, keys, stashed[i]);
	for (uint32_t bucket = 0; bucket < t->bucket_count && !result; bucket++) {
		struct site sites[CELLS];
		unsigned near = 0;

		if (!bucket_used(t, bucket))
			continue;
		t->kernel.locate_cells(t, bucket, sites);
		for (unsigned cell = 0; cell < CELLS; cell++)
			near |= (unsigned)(rank_high(sites[cell].tag) - low <= high - low) << cell;
		FOR_EACH_BIT(cell, near & bucket_used(t, bucket))
			result = result
					 ?: offer(t, keys,
						  (struct position){EMOMA_IN_FIRST, bucket, cell});
	}
	for (size_t i = keys->count / 2; i-- > 0;)
		sift_down(keys, i, keys->heap[i]);
	return result;
}

/* Sets the cursor to the next key's rank, or to 0 if there is none. */
static int
advance(const struct emoma *t, struct gathered *keys, size_t wanted)
{
	int result = 0;

	while (!result && keys->count == 0 && keys->last != UINT64_MAX) {
		keys->cursor = keys->last + 1;
		result = gather(t, keys, wanted);
	}
	keys->cursor = keys->count ? keys->heap[0].rank : 0;
	return result;
}

/* Visits those of the next few gathered keys that are still there, and takes them off `limit`. */
static int
visit_group(const struct emoma *t, struct gathered *keys, size_t *limit, emoma_visit_fn *visit,
	    void *context)
{
	uint64_t group[EMOMA_MAX_BURST][MAX_KEY_WORDS], values[EMOMA_MAX_BURST];
	unsigned count = 0;
	int result = 0;

	for (; count < EMOMA_MAX_BURST && count < *limit && keys->count; count++) {
		struct ranked top = keys->heap[0];

		keys->count--;
		sift_down(keys, 0, keys->heap[keys->count]);
		/* A cursor cannot point between two keys whose 64-bit ranks collide. */
		if (count + 1 == *limit && keys->count && keys->heap[0].rank == top.rank) {
			*limit = count;
			keys->count = 0;
			keys->last = top.rank - 1;
			break;
		}
		memcpy(group[count], keys->words + top.key, shape_key_words(t->shape) * WORD_SIZE);
	}
	FOR_EACH_BIT(i, count ? emoma_lookup_burst(t, group, sizeof(*group), count, values) : 0) {
		result = result ?: visit(group[i], values[i], context);
		--*limit;
	}
	return result;
}

static void
gathered_free(struct gathered **keys)
{
	if (*keys) {
		free((*keys)->heap);
		free((*keys)->words);
	}
	free(*keys);
	*keys = NULL;
}

void
scans_forget(struct emoma *t)
{
	for (unsigned i = 0; i < KEPT_SCANS; i++)
		gathered_free(&t->scans[i]);
}

/* Moves to the front what is kept for this cursor, or else a free place, or else the oldest. */
static struct gathered **
find_scan(struct emoma *t, uint64_t cursor)
{
	unsigned at = 0;

	for (unsigned i = 0; i < KEPT_SCANS; i++) {
		if (t->scans[at] ? t->scans[at]->cursor != cursor
				 : t->scans[i] && t->scans[i]->cursor == cursor)
			at = i;
	}

	struct gathered *found = t->scans[at];

	for (; at > 0; at--)
		t->scans[at] = t->scans[at - 1];
	t->scans[0] = found;
	if (found && found->cursor != cursor)
		gathered_free(t->scans);
	return t->scans;
}

int
emoma_scan(const struct emoma *table, uint64_t *cursor, size_t limit, emoma_visit_fn *visit,
	   void *context)
{
	struct emoma *t =
		(struct emoma *)table; /* what it keeps for scans is no part of its state */
	size_t count = emoma_count(t), wanted = limit < count ? limit + limit / 8 + 32 : count;
	int result = 0;

	if (limit == 0)
		return -EINVAL;
	/* Keys that were gathered before a scan began may lack one that is there throughout it. */
	if (*cursor == 0)
		scans_forget(t);
	else if (wanted < count / SCAN_PASSES)
		wanted = count / SCAN_PASSES;

	struct gathered **kept = find_scan(t, *cursor);

	if (!*kept) {
		*kept = calloc(1, sizeof(**kept));
		if (!*kept)
			return -ENOMEM;
		(*kept)->cursor = *cursor;
		result = gather(t, *kept, wanted) ?: advance(t, *kept, wanted);
	}
	while (!result && limit && (*kept)->count)
		result = visit_group(t, *kept, &limit, visit, context) ?: advance(t, *kept, wanted);
	if (!result)
		*cursor = (*kept)->cursor;
	if (result || *cursor == 0)
		gathered_free(kept);
	return result;
}
