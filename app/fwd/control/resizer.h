/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Resizes one table at a time: when a request asks, and with --max-capacity when one is crowded.
 * Workers use the old table, and changes go to both, until the new one is whole.
 */
#ifndef FWD_CONTROL_RESIZER_H
#define FWD_CONTROL_RESIZER_H

#include <semaphore.h>

#include "fwd/control/admission.h"
#include "fwd/control/mailbox.h"

/* Puts a table's new capacity on disk. Returns 0 or a negative errno. */
typedef int capacity_save_fn(void *context, enum table_id table, size_t capacity);

/* The control lcore and a helper thread, which has the slow calls, take turns. */
enum resize_phase {
	RESIZE_NONE,
	RESIZE_ALLOCATING, /* the helper's */
	RESIZE_ALLOCATED,
	RESIZE_COPYING,
	RESIZE_SAVING, /* the helper's */
	RESIZE_SAVED,
	RESIZE_FREEING, /* the helper's */
	RESIZE_OVER,
};

struct resizer {
	struct store *store;
	struct mailbox *inbox; /* the control lcore's */
	capacity_save_fn *save; /* NULL without --state */
	void *save_context;
	struct request_queue requests;
	bool holds_changes; /* a shrink waits to see how those that are admitted turn out */
	uint64_t ended; /* resizes so far, those that failed too */

	struct growth {
		size_t rules_wanted; /* by a change that waits for it */
		size_t tight_keys; /* one that was made tight is left so until it has more */
		uint64_t resizes;
	} growth[TABLE_COUNT];

	/* The one under way. */
	_Atomic enum resize_phase phase;
	struct request *request;
	struct request own; /* stands for a request, when a table grows by itself */
	size_t old_capacity;
	size_t cells;
	struct emoma *spare; /* the new table, and in the end whichever is to be freed */
	int64_t next_yield_us;
	pthread_t helper;
	sem_t helpers_turn;
};

void resizer_init(struct resizer *resizer, struct store *store, struct mailbox *inbox);

/* For a store whose rules and capacities have come from a state directory. */
void resizer_set_saver(struct resizer *resizer, capacity_save_fn *save, void *context);

/* Does one slice of work, if there is any. Returns a request that is over, or NULL. */
struct request *resizer_advance(struct resizer *resizer, const struct admission *admission,
				bool stopping);

/* Whether it has work for the control lcore now. */
bool resizer_is_due(const struct resizer *resizer);
bool resizer_is_idle(const struct resizer *resizer);

/* For a request that has been judged: if its table must grow, has it wait for that. */
bool resizer_makes_room(struct resizer *resizer, struct request *request);

void resizer_read_stats(const struct resizer *resizer, struct control_stats *stats);

#endif
