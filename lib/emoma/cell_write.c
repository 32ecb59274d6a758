/* SPDX-License-Identifier: BSD-3-Clause */
/* The only code that stores to buckets, filter, summaries and stash. */
#include "cell_write.h"

static struct position
in_stash(unsigned slot)
{
	return (struct position){.place = EMOMA_IN_STASH, .cell = slot};
}

struct position
position_of(const struct emoma *t, const struct item *item)
{
	const struct position absent = {.place = EMOMA_ABSENT};

	if (unlikely(item->site.tag == t->zero_key_tag) && key_is_zero(t, t->shape, item->words))
		return load_relaxed(&t->has_zero_key) ? in_stash(ZERO_KEY_SLOT) : absent;

	FOR_EACH_BIT(slot, load_relaxed(&t->stash_used))
		if (t->stash_notes[slot].site.tag == item->site.tag &&
		    cell_has_key(t, t->shape, t->stash_cells[slot], 1, item->words))
			return in_stash(slot);

	bool positive = filter_positive(t, &item->site);
	uint32_t bucket = positive ? item->site.second : item->site.first;
	const shared_word *rows = bucket_at(t, t->shape, bucket);
	unsigned found = 0;

	for (unsigned cell = 0; cell < CELLS; cell++)
		found |= (unsigned)cell_has_key(t, t->shape, rows + cell, CELLS, item->words)
			 << cell;
	if (!found)
		return absent;
	return (struct position){positive ? EMOMA_IN_SECOND : EMOMA_IN_FIRST, bucket,
				 __builtin_ctz(found)};
}

void
position_read(const struct emoma *t, struct position at, uint64_t words[])
{
	if (at.place != EMOMA_IN_STASH) {
		cell_read(t, at.bucket, at.cell, words);
		return;
	}
	for (unsigned i = 0; i < t->shape.cell_words; i++)
		words[i] = load_relaxed(&t->stash_cells[at.cell][i]);
}

/* The words lie `step` apart, and belong to this bucket number. */
static void
words_write(struct emoma *t, uint32_t number, shared_word *to, size_t step, const uint64_t words[])
{
	const unsigned count = t->shape.cell_words;

	for (unsigned i = 0; i < count; i++)
		write_note(t, &to[i * step]);
	write_stamp(t, number);
	for (unsigned i = 0; i < count; i++)
		store_relaxed(&to[i * step], words[i]);
}

static void
cell_write(struct emoma *t, uint32_t bucket, unsigned cell, const uint64_t words[])
{
	words_write(t, bucket, bucket_at(t, t->shape, bucket) + cell, CELLS, words);
}

/* After the cell_write(), whose stamp covers it. */
static void
print_write(struct emoma *t, uint32_t bucket, unsigned cell, uint64_t print)
{
	if (t->summaries)
		store_relaxed(&t->summaries[bucket],
			      summary_with_print(load_relaxed(&t->summaries[bucket]), cell, print));
}

static void
slot_write(struct emoma *t, unsigned slot, const uint64_t words[])
{
	words_write(t, slot, t->stash_cells[slot], 1, words);
}

void
position_overwrite(struct emoma *t, struct position at, const struct item *item)
{
	if (at.place == EMOMA_IN_STASH)
		slot_write(t, at.cell, item->words);
	else
		cell_write(t, at.bucket, at.cell, item->words);
}

static void
filter_update(struct emoma *t, uint32_t first, uint64_t counters)
{
	uint32_t block = counters_to_bits(counters);

	t->stats.filter_bits_set += __builtin_popcount(block);
	t->stats.filter_bits_set -= __builtin_popcount(filter_block(t, first));
	*filter_counters(t, first) = counters;
	write_note(t, filter_word(t, first));
	/* Other buckets may share the word, but no key of theirs changes sides without a stamp. */
	write_stamp(t, first);
	store_relaxed(filter_word(t, first), block);
	for (uint32_t i = 0; t->summaries && i < BIT(t->word_shift); i++) {
		shared_word *summary = &t->summaries[first ^ i];

		store_relaxed(summary, (load_relaxed(summary) & -BIT(BLOCK_BITS)) | block);
	}
}

void
cell_fill(struct emoma *t, uint32_t bucket, unsigned cell, const struct item *item)
{
	uint32_t first = item->site.first;

	cell_write(t, bucket, cell, item->words);
	print_write(t, bucket, cell, fingerprint(item->site.tag));
	t->occupancy[bucket] |= BIT(cell);
	if (bucket != first) {
		t->occupancy[bucket] |= BIT(CELLS + cell);
		t->stats.in_second++;
		filter_update(t, first,
			      *filter_counters(t, first) + counters_from_bits(item->site.bits));
	}
}

void
cell_clear(struct emoma *t, uint32_t bucket, unsigned cell, const struct site *site)
{
	static const uint64_t empty[MAX_CELL_WORDS];
	uint32_t first = site->first;

	cell_write(t, bucket, cell, empty);
	print_write(t, bucket, cell, 0);
	t->occupancy[bucket] &= ~(BIT(cell) | BIT(CELLS + cell));
	if (bucket != first) {
		t->stats.in_second--;
		filter_update(t, first,
			      *filter_counters(t, first) - counters_from_bits(site->bits));
	}
}

unsigned
stash_add(struct emoma *t, const struct item *item, unsigned failures)
{
	uint64_t used = load_relaxed(&t->stash_used);
	unsigned slot = __builtin_ctzll(~used);

	write_note(t, &t->stash_used);
	write_stamp(t, item->site.first);
	slot_write(t, slot, item->words);
	store_relaxed(&t->stash_tags[slot], item->site.tag);
	store_relaxed(&t->stash_used, used | BIT(slot));
	t->stash_notes[slot] = (struct stash_note){.site = item->site, .failures = failures};
	if (++t->stats.stash > t->stats.stash_peak)
		t->stats.stash_peak = t->stats.stash;
	return slot;
}

void
stash_remove(struct emoma *t, unsigned slot)
{
	write_note(t, &t->stash_used);
	write_stamp(t, t->stash_notes[slot].site.first);
	store_relaxed(&t->stash_used, load_relaxed(&t->stash_used) & ~BIT(slot));
	t->stash_resting &= ~BIT(slot);
	t->stats.stash--;
}

void
stash_read(const struct emoma *t, unsigned slot, struct item *item)
{
	position_read(t, in_stash(slot), item->words);
	item->site = t->stash_notes[slot].site;
}

void
zero_key_set(struct emoma *t, const struct item *item, bool present)
{
	write_note(t, &t->has_zero_key);
	slot_write(t, ZERO_KEY_SLOT, item->words);
	store_relaxed(&t->has_zero_key, present);
}
