/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Iteration. emoma_scan() goes in order of hash, which a key keeps wherever it moves. That order
 * is also the order of first buckets, and a key lies at most `window` buckets after its first, so
 * a page needs only one stretch of the table, and the stash.
 */
#include <errno.h>
#include <stdlib.h>

#include "cell_write.h"

struct entry {
	uint64_t rank;
	struct position at;
};

/* The `room` entries of lowest rank seen so far, from `start` up, as a max-heap. */
struct page {
	uint64_t start;
	size_t room;
	size_t count;
	struct entry *heap;
};

static int
visit_at(const struct emoma *t, struct position at, emoma_visit_fn *visit, void *context)
{
	uint64_t words[MAX_CELL_WORDS];

	position_read(t, at, words);
	return visit(words, cell_value(t, words), context);
}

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

static struct position
cell_position(const struct emoma *t, uint32_t bucket, unsigned cell)
{
	bool guest = bucket_guests(t, bucket) & BIT(cell);

	return (struct position){guest ? EMOMA_IN_SECOND : EMOMA_IN_FIRST, bucket, cell};
}

int
emoma_foreach(const struct emoma *t, emoma_visit_fn *visit, void *context)
{
	struct position stashed[EMOMA_STASH_SIZE + 1];
	unsigned stash_count = stash_positions(t, stashed);
	int result = 0;

	for (unsigned i = 0; i < stash_count && !result; i++)
		result = visit_at(t, stashed[i], visit, context);
	for (uint32_t bucket = 0; bucket < t->bucket_count && !result; bucket++)
		FOR_EACH_BIT(cell, bucket_used(t, bucket))
			if (!result)
				result =
					visit_at(t, cell_position(t, bucket, cell), visit, context);
	return result;
}

static void
heap_replace_top(struct entry heap[], size_t count, struct entry entry)
{
	size_t hole = 0;

	for (size_t child = 1; child < count; child = 2 * hole + 1) {
		if (child + 1 < count && heap[child + 1].rank > heap[child].rank)
			child++;
		if (heap[child].rank <= entry.rank)
			break;
		heap[hole] = heap[child];
		hole = child;
	}
	heap[hole] = entry;
}

static void
page_offer(const struct emoma *t, struct page *page, struct position at)
{
	uint64_t words[MAX_CELL_WORDS];

	position_read(t, at, words);

	struct hash hash = t->kernel.hash(t, words);
	struct entry entry = {(uint64_t)hash.first << 32 | hash.second, at};

	if (entry.rank < page->start)
		return;
	if (page->count < page->room) {
		size_t hole = page->count++;

		for (; hole && page->heap[(hole - 1) / 2].rank < entry.rank; hole = (hole - 1) / 2)
			page->heap[hole] = page->heap[(hole - 1) / 2];
		page->heap[hole] = entry;
	} else if (entry.rank < page->heap[0].rank) {
		heap_replace_top(page->heap, page->count, entry);
	}
}

static uint32_t
first_of_rank(const struct emoma *t, uint64_t rank)
{
	return scale(rank >> 32, t->first_range);
}

static void
page_gather(const struct emoma *t, struct page *page)
{
	struct position stashed[EMOMA_STASH_SIZE + 1];
	unsigned stash_count = stash_positions(t, stashed);
	uint64_t from = first_of_rank(t, page->start);

	for (unsigned i = 0; i < stash_count; i++)
		page_offer(t, page, stashed[i]);

	/* `at` counts on past the table's end, where second buckets wrap round. */
	for (uint64_t at = from; at < from + t->bucket_count; at++) {
		uint32_t bucket = at < t->bucket_count ? at : at - t->bucket_count;
		uint64_t last = page->count == page->room ? first_of_rank(t, page->heap[0].rank)
							  : t->bucket_count - 1;
		unsigned cells = at <= last ? bucket_used(t, bucket) : bucket_guests(t, bucket);
		struct site sites[CELLS];

		if (at > last + t->window)
			break;
		if (!cells)
			continue;
		t->kernel.locate_cells(t, bucket, sites);
		FOR_EACH_BIT(cell, cells)
			if (sites[cell].first - from <= last - from)
				page_offer(t, page, cell_position(t, bucket, cell));
	}
}

static void
page_sort(struct page *page)
{
	for (size_t count = page->count; count > 1; count--) {
		struct entry highest = page->heap[0];

		heap_replace_top(page->heap, count - 1, page->heap[count - 1]);
		page->heap[count - 1] = highest;
	}
}

int
emoma_scan(const struct emoma *t, uint64_t *cursor, size_t limit, emoma_visit_fn *visit,
	   void *context)
{
	if (limit == 0)
		return -EINVAL;
	if (limit > emoma_count(t))
		limit = emoma_count(t);

	/* One entry more than the page tells where the next page starts. */
	struct page page = {.start = *cursor, .room = limit + 1};
	uint64_t next = 0;
	int result = 0;

	page.heap = calloc(page.room, sizeof(*page.heap));
	if (!page.heap)
		return -ENOMEM;
	page_gather(t, &page);
	page_sort(&page);

	if (page.count == page.room) {
		next = page.heap[--page.count].rank;
		/* A cursor cannot point between two keys whose 64-bit ranks collide. */
		while (page.count && page.heap[page.count - 1].rank == next)
			page.count--;
		if (!page.count)
			result = -EINVAL;
	}
	for (size_t i = 0; i < page.count && !result; i++)
		result = visit_at(t, page.heap[i].at, visit, context);
	if (!result)
		*cursor = next;
	free(page.heap);
	return result;
}
