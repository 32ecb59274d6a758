/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps the latest change for each match, in the order in which the matches first came. */
#include "sync/changes.h"

int
changes_put(struct changes *changes, const struct rule *rule, struct change change,
	    enum standing standing)
{
	struct rule_set *set = &changes->set;
	struct wanted_rule *wanted = rule_set_find(set, rule);

	if (wanted != NULL && change.kind == CHANGE_NOTHING)
		return 0;
	if (wanted != NULL) {
		wanted->rule = *rule;
	} else {
		if (buffer_reserve(&changes->details, sizeof(change)) == NULL ||
		    rule_set_put(set, rule, (struct rule_place){0}) < 0)
			return -ENOMEM;
		changes->details.end += sizeof(change);
		wanted = &set->rules[set->count - 1];
		wanted->standing = standing;
	}
	*changes_detail(changes, wanted) = change;
	return 0;
}

void
changes_clear(struct changes *changes)
{
	rule_set_free(&changes->set);
	buffer_clear(&changes->details);
	*changes = (struct changes){0};
}
