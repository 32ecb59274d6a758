/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * An upper bound on the rules that each table will hold once the admitted changes have been
 * applied. It lets changes to a full table be admitted together, and so share a flush to disk.
 */
#ifndef FWD_CONTROL_RESERVATIONS_H
#define FWD_CONTROL_RESERVATIONS_H

#include "fwd/control/request.h"
#include "fwd/store/store.h"

struct reservations {
	size_t rules[TABLE_COUNT];
	void *changed; /* a tsearch() tree of the matches that are known to come or go */
	size_t changed_count;
	bool has_removals; /* a delete or a flush has been admitted */
	bool counts_deletes; /* and `rules` is lower for it */
	bool spoiled; /* it is of no use until it is reset */
};

/* For when no change is under way. With no `store`, it only frees its memory. */
void reservations_reset(struct reservations *reservations, const struct store *store);

/* Whether this match is counted as having a rule. */
bool reservations_have(const struct reservations *reservations, const struct store *store,
		       const struct rule *match);

/* Whether the tables will hold the matches that they hold now, whichever changes succeed. */
bool reservations_are_certain(const struct reservations *reservations, const struct store *store);

/* Takes an admitted add or delete in, match by match. */
void reservations_follow(struct reservations *reservations, const struct store *store,
			 const struct rule matches[], uint32_t count, bool adding);

#endif
