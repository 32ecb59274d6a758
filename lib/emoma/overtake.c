/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * It goes word by word, and is slow; only keys near the ones being written come here. It reads no
 * summary, so the writer need not note their former values.
 */
#include "overtake.h"

#include "bucket.h"
#include "filter.h"

/* The cell's words lie `step` apart. */
static bool
read_cell(const struct emoma *t, const shared_word *cell, size_t step, const uint64_t key[],
	  uint64_t *value)
{
	shared_word words[MAX_CELL_WORDS] = {0};

	for (unsigned i = 0; i < t->shape.cell_words; i++)
		store_relaxed(&words[i], load_former(t, &cell[i * step]));
	*value = load_relaxed(&words[t->shape.cell_words - 1]) >> t->value_shift;
	return cell_has_key(t, t->shape, words, 1, key);
}

bool
lookup_before_section(const struct emoma *t, const uint64_t key[], const struct site *site,
		      uint64_t *value)
{
	if (key_is_zero(t, t->shape, key))
		return read_cell(t, t->stash_cells[ZERO_KEY_SLOT], 1, key, value) &&
		       load_former(t, &t->has_zero_key);

	FOR_EACH_BIT(slot, load_former(t, &t->stash_used)) {
		if (read_cell(t, t->stash_cells[slot], 1, key, value))
			return true;
	}

	bool positive = block_covers(load_former(t, filter_word(t, site->first)), site->bits);
	const shared_word *rows = bucket_at(t, t->shape, positive ? site->second : site->first);

	for (unsigned cell = 0; cell < CELLS; cell++) {
		if (read_cell(t, rows + cell, CELLS, key, value))
			return true;
	}
	return false;
}
