/* SPDX-License-Identifier: BSD-3-Clause */
/* The public calls that change a table. */
#include <errno.h>

#include "insert.h"
#include "resize.h"

static void
count_change(struct emoma *t, int change)
{
	store_relaxed(&t->count, load_relaxed(&t->count) + change);
	t->clock++;
}

int
item_put(struct emoma *t, const struct item *item, uint64_t *present, const struct advice *advice)
{
	struct position at = position_of(t, item);
	uint64_t words[MAX_CELL_WORDS];

	if (at.place != EMOMA_ABSENT && present) {
		position_read(t, at, words);
		*present = cell_value(t, words);
		return -EEXIST;
	}
	if (at.place != EMOMA_ABSENT) {
		write_begin(t);
		position_overwrite(t, at, item);
		write_end(t);
		return 0;
	}

	if (unlikely(key_is_zero(t, t->shape, item->words))) {
		write_begin(t);
		zero_key_set(t, item, true);
		write_end(t);
	} else if (insert_new(t, item, advice) < 0) {
		t->stats.refusals++;
		return -ENOSPC;
	}
	t->stats.inserts++;
	count_change(t, 1);
	return 0;
}

static void
read_and_prefetch(const struct emoma *t, const void *key, struct item *item)
{
	t->kernel.read_key(t, key, item);
	site_prefetch(t, &item->site);
}

static int
put(struct emoma *t, struct item *item, uint64_t value, uint64_t *present,
    const struct advice *advice)
{
	if (value > UINT64_MAX >> t->value_shift)
		return -EINVAL;
	item->words[t->shape.cell_words - 1] |= value << t->value_shift;

	int result = item_put(t, item, present, advice);

	if (unlikely(t->successor) && result == 0)
		resize_copy(t, item->words);
	return result;
}

int
emoma_insert(struct emoma *t, const void *key, uint64_t value)
{
	struct item item;

	read_and_prefetch(t, key, &item);
	return put(t, &item, value, NULL, NULL);
}

int
emoma_add(struct emoma *t, const void *key, uint64_t value, uint64_t *present)
{
	struct item item;
	uint64_t unwanted;

	read_and_prefetch(t, key, &item);
	return put(t, &item, value, present ?: &unwanted, NULL);
}

/* Gives the value that the key had, unless `removed` is NULL. */
static int
item_delete(struct emoma *t, const struct item *item, uint64_t *removed)
{
	struct position at = position_of(t, item);
	uint64_t words[MAX_CELL_WORDS];

	if (at.place == EMOMA_ABSENT)
		return -ENOENT;
	if (removed) {
		position_read(t, at, words);
		*removed = cell_value(t, words);
	}
	write_begin(t);
	if (at.place != EMOMA_IN_STASH)
		cell_clear(t, at.bucket, at.cell, &item->site);
	else if (at.cell == ZERO_KEY_SLOT)
		zero_key_set(t, item, false);
	else
		stash_remove(t, at.cell);
	write_end(t);
	t->stats.deletes++;
	count_change(t, -1);
	return 0;
}

static int
delete_from_both(struct emoma *t, const struct item *item, uint64_t *removed)
{
	struct item copy;

	if (unlikely(t->successor)) {
		read_and_prefetch(t->successor, item->words, &copy);
		item_delete(t->successor, &copy, NULL);
	}
	return item_delete(t, item, removed);
}

int
emoma_delete(struct emoma *t, const void *key)
{
	struct item item;

	read_and_prefetch(t, key, &item);
	return delete_from_both(t, &item, NULL);
}

static int
make_change(struct emoma *t, struct emoma_change *change, struct item *item,
	    const struct advice *advice)
{
	switch (change->kind) {
	case EMOMA_INSERT:
		return put(t, item, change->value, NULL, advice);
	case EMOMA_ADD:
		return put(t, item, change->value, &change->value, advice);
	case EMOMA_DELETE:
		return delete_from_both(t, item, &change->value);
	}
	return -EINVAL;
}

/* While one group is changed, the buckets of the next are fetched. */
size_t
emoma_change_many(struct emoma *t, struct emoma_change changes[], size_t n)
{
	struct item items[2 * MAX_ADVISED];
	struct advice advice[MAX_ADVISED];
	size_t failed = 0;

	for (size_t i = 0; i < n && i < MAX_ADVISED; i++)
		read_and_prefetch(t, changes[i].key, &items[i]);
	for (size_t at = 0; at < n; at += MAX_ADVISED) {
		struct item *group = &items[at % (2 * MAX_ADVISED)];
		unsigned count = n - at < MAX_ADVISED ? n - at : MAX_ADVISED, inserts = 0;

		for (unsigned i = 0; i < count; i++)
			inserts |= (unsigned)(changes[at + i].kind != EMOMA_DELETE) << i;
		lookahead_advise(t, group, inserts, advice);
		for (unsigned i = 0; i < count; i++) {
			size_t ahead = at + i + MAX_ADVISED;
			struct emoma_change *change = &changes[at + i];

			if (ahead < n) {
				read_and_prefetch(t, changes[ahead].key,
						  &items[ahead % (2 * MAX_ADVISED)]);
				emoma_prefetch(t->successor, changes[ahead].key);
			}
			change->result = make_change(t, change, &group[i], &advice[i]);
			failed += change->result != 0;
		}
	}
	return failed;
}

void
emoma_prefetch(const struct emoma *t, const void *key)
{
	struct item item;

	for (; t; t = t->successor)
		read_and_prefetch(t, key, &item);
}
