/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads all of a fleet's rules as they were at one revision, a page at a time. */
#ifndef SYNC_RANGE_H
#define SYNC_RANGE_H

#include "sync/fleet.h"

/* Visits each key from RULE_KEYS_FROM on. It returns 0 only if it has visited every one. */
int range_walk(struct fleet *fleet, int64_t revision, entry_visit_fn *visit, void *context);

struct range_summary {
	int64_t revision; /* of etcd, when it was asked */
	int64_t keys;
	int64_t last_put; /* a revision */
};

/* Counts the keys at a revision, and leaves `last_put` 0. */
int range_count(struct fleet *fleet, int64_t revision, struct range_summary *summary);

/* Costs more: etcd reads every value to find the last put. */
int range_summarise(struct fleet *fleet, struct range_summary *summary);

#endif
