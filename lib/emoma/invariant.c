/* SPDX-License-Identifier: BSD-3-Clause */
/* The invariant check. It trusts only the contents of the buckets and the stash. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cell_write.h"

struct recount {
	uint64_t *counters;
	uint64_t keys;
	uint64_t in_second;
};

/* Checks that the writer's search and a reader's lookup both end at this copy of the key. */
static const char *
check_key(const struct emoma *t, struct position at, const uint64_t words[], struct item *item)
{
	uint64_t value;

	t->kernel.read_key(t, words, item);

	struct position found = position_of(t, item);

	if (found.place == EMOMA_ABSENT)
		return "a key is not where the filter sends its lookups";
	if ((found.place == EMOMA_IN_STASH) != (at.place == EMOMA_IN_STASH) ||
	    found.bucket != at.bucket || found.cell != at.cell)
		return "a key is stored twice";
	if (emoma_lookup(t, words, &value) < 0 || value != cell_value(t, words))
		return "a lookup does not return a stored key's value";
	return NULL;
}

static const char *
count_guest(const struct emoma *t, struct recount *recount, const struct site *site)
{
	uint64_t *counters = &recount->counters[site->first >> t->word_shift];

	recount->in_second++;
	FOR_EACH_BIT(bit, site->bits) {
		if ((*counters >> 4 * bit & 0xf) == 0xf)
			return "a filter counter has overflowed";
		*counters += BIT(4 * bit);
	}
	return NULL;
}

static const char *
check_bucket(const struct emoma *t, uint32_t bucket, struct recount *recount)
{
	uint64_t summary = filter_block(t, bucket);
	unsigned occupancy = 0;

	for (unsigned cell = 0; cell < CELLS; cell++) {
		uint64_t words[MAX_CELL_WORDS] = {0};
		struct item item;

		cell_read(t, bucket, cell, words);
		if (key_is_zero(t, t->shape, words))
			continue;

		const char *problem =
			check_key(t, (struct position){EMOMA_IN_FIRST, bucket, cell}, words, &item);

		if (!problem && item.site.first != bucket) {
			occupancy |= BIT(CELLS + cell);
			problem = count_guest(t, recount, &item.site);
		}
		if (problem)
			return problem;
		occupancy |= BIT(cell);
		summary = summary_with_print(summary, cell, fingerprint(item.site.tag));
		recount->keys++;
	}
	if (t->summaries && summary != load_relaxed(&t->summaries[bucket]))
		return "a summary differs from its cells or from the filter";
	return occupancy == t->occupancy[bucket] ? NULL : "occupancy bits differ from the cells";
}

static const char *
check_stash(const struct emoma *t, struct recount *recount)
{
	uint64_t used = load_relaxed(&t->stash_used);

	FOR_EACH_BIT(slot, used) {
		struct item stashed, item;

		stash_read(t, slot, &stashed);

		const char *problem = check_key(t, (struct position){EMOMA_IN_STASH, 0, slot},
						stashed.words, &item);

		if (problem)
			return problem;
		if (memcmp(&item.site, &stashed.site, sizeof(item.site)) != 0)
			return "a stashed key's buckets are noted wrongly";
		recount->keys++;
	}
	recount->keys += load_relaxed(&t->has_zero_key);
	if ((uint64_t)__builtin_popcountll(used) != t->stats.stash || t->stash_resting & ~used)
		return "the stash's totals differ from its slots";
	return NULL;
}

static const char *
check_filter(const struct emoma *t, const struct recount *recount)
{
	uint64_t bits_set = 0;

	for (uint32_t block = 0; block < t->bucket_count >> t->word_shift; block++) {
		if (t->counters[block] != recount->counters[block])
			return "filter counters differ from the keys in their second buckets";
		if (load_relaxed(&t->filter[block]) != counters_to_bits(recount->counters[block]))
			return "filter bits differ from their counters";
		bits_set += __builtin_popcount(load_relaxed(&t->filter[block]));
	}
	if (bits_set != t->stats.filter_bits_set || recount->in_second != t->stats.in_second ||
	    recount->keys != emoma_count(t))
		return "the totals differ from the contents";
	return NULL;
}

int
emoma_check(const struct emoma *t, const char **problem)
{
	struct recount recount = {.counters = calloc(t->bucket_count, sizeof(uint64_t))};

	if (!recount.counters)
		return -ENOMEM;

	const char *found = check_stash(t, &recount);

	for (uint32_t bucket = 0; bucket < t->bucket_count && !found; bucket++)
		found = check_bucket(t, bucket, &recount);
	if (!found)
		found = check_filter(t, &recount);
	free(recount.counters);
	if (problem)
		*problem = found;
	return found ? -EUCLEAN : 0;
}
