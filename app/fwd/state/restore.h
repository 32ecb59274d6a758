/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads a state directory into a store. It changes no file. */
#ifndef FWD_STATE_RESTORE_H
#define FWD_STATE_RESTORE_H

#include "fwd/state/capacities.h"
#include "fwd/state/renumbering.h"

/* What a frame costs on disk beside its rules, counted in rules. */
#define FRAME_WEIGHT 2

/* What is in a state directory. Weights are counted in rules, live or not. */
struct contents {
	uint64_t generation; /* of the snapshot and of the first journal; 0 in a new directory */
	uint64_t last_generation; /* of the journal being added to */
	uint64_t rule_files;
	uint32_t format; /* of the snapshot that the start found */
	uint64_t snapshot_bytes;
	uint64_t closed_bytes; /* of the journals before the last */
	uint64_t closed_weight; /* of those and the snapshot */
	uint64_t last_weight;
};

/* The end of the last journal. */
struct journal_tail {
	uint32_t salt;
	uint64_t good_bytes;
	bool torn;
	bool sealed;
};

/*
 * `path` is the name of `folder`, for messages. `renumbering` has only its present ports set. After
 * a failure the store is of no use.
 */
int restore(int folder, const char *path, struct store *store, struct renumbering *renumbering,
	    struct contents *contents, struct journal_tail *tail, struct capacities *capacities,
	    struct text_error *error);

#endif
