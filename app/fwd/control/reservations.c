/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A rule may go without this being told, as when it expires. That only leaves the bound too high:
 * a match is taken off it once at most, and only while it is known to be counted.
 */
#include "fwd/control/reservations.h"

#include <search.h>
#include <stdlib.h>

#define MAX_CHANGED (2 * CHANGE_MAX_RULES)

struct change {
	struct rule match; /* first, for rule_compare_match() */
	bool present;
};

void
reservations_reset(struct reservations *reservations, const struct store *store)
{
	tdestroy(reservations->changed, free);
	*reservations = (struct reservations){0};
	if (store != NULL)
		memcpy(reservations->rules, store->rules, sizeof(reservations->rules));
}

static struct change *
find_change(const struct reservations *reservations, const struct rule *match)
{
	struct change **node = tfind(match, &reservations->changed, rule_compare_match);

	return node != NULL ? *node : NULL;
}

bool
reservations_have(const struct reservations *reservations, const struct store *store,
		  const struct rule *match)
{
	const struct change *change = find_change(reservations, match);

	return change != NULL ? change->present : store_has_rule(store, match);
}

bool
reservations_are_certain(const struct reservations *reservations, const struct store *store)
{
	return !reservations->has_removals && reservations->changed_count == 0 &&
	       memcmp(reservations->rules, store->rules, sizeof(reservations->rules)) == 0;
}

static struct change *
add_change(struct reservations *reservations, const struct rule *match)
{
	struct change *change =
		reservations->changed_count < MAX_CHANGED ? malloc(sizeof(*change)) : NULL;

	if (change == NULL)
		return NULL;
	change->match = *match;
	if (tsearch(change, &reservations->changed, rule_compare_match) == NULL) {
		free(change);
		return NULL;
	}
	reservations->changed_count++;
	return change;
}

void
reservations_follow(struct reservations *reservations, const struct store *store,
		    const struct rule matches[], uint32_t count, bool adding)
{

	for (uint32_t i = 0; i < count && !reservations->spoiled; i++) {
		const struct rule *match = &matches[i];

		if (i + PREFETCH_AHEAD < count)
			store_prefetch(store, match + PREFETCH_AHEAD);
		if (reservations_have(reservations, store, match) == adding)
			continue;

		struct change *change =
			find_change(reservations, match) ?: add_change(reservations, match);

		reservations->spoiled = change == NULL;
		if (change != NULL)
			change->present = adding;
		reservations->rules[match->table] += adding ? 1 : -1;
		reservations->counts_deletes |= !adding;
	}
}
