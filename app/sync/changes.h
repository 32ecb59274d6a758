/* SPDX-License-Identifier: BSD-3-Clause */
/* The changes that a box has yet to apply, one for each match. All zero is an empty set. */
#ifndef SYNC_CHANGES_H
#define SYNC_CHANGES_H

#include "containers/buffer.h"
#include "rule/rule_set.h"
#include "sync/layout.h"

enum change_kind {
	CHANGE_PUT,
	CHANGE_DELETE,
	CHANGE_NOTHING, /* etcd has a rule for the match, but none that this box can read */
};

struct change {
	enum change_kind kind;
	int64_t deadline;
	int64_t revision;
};

struct changes {
	struct rule_set set; /* STANDING_NEW is for a match that the box is known not to have */
	struct buffer details; /* a struct change for each rule */
};

/* A match that is there already keeps its standing, and CHANGE_NOTHING leaves it alone.
 * Returns 0 or -ENOMEM. */
int changes_put(struct changes *changes, const struct rule *rule, struct change change,
		enum standing standing);

static inline struct change *
changes_detail(const struct changes *changes, const struct wanted_rule *wanted)
{
	return (struct change *)buffer_data(&changes->details) + (wanted - changes->set.rules);
}

void changes_clear(struct changes *changes);

#endif
