/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A lower capacity holds from the start, so that all that the table holds will fit. A higher one
 * holds from the end. Either is on disk before the new table is in force.
 */
#include "fwd/control/resizer.h"

#include <inttypes.h>
#include <sched.h>
#include <unistd.h>

#include <rte_rcu_qsbr.h>

#include "fwd/log/log.h"
#include "fwd/os/thread.h"

/* A few tens of microseconds, which is what a request then waits. */
#define SLICE_BUCKETS 256
#define GRACE_POLL_US 200
#define RETRY_US (10 * US_PER_SECOND)

void
resizer_init(struct resizer *resizer, struct store *store, struct mailbox *inbox)
{
	*resizer = (struct resizer){.store = store, .inbox = inbox};
	STAILQ_INIT(&resizer->requests);
	sem_init(&resizer->helpers_turn, 0, 0);
}

void
resizer_set_saver(struct resizer *resizer, capacity_save_fn *save, void *context)
{
	resizer->save = save;
	resizer->save_context = context;
	for (int table = 0; table < TABLE_COUNT; table++)
		resizer->growth[table].tight_keys = resizer->store->rules[table];
}

static void
pass_to_control(struct resizer *resizer, enum resize_phase phase)
{
	resizer->phase = phase;
	mailbox_ring(resizer->inbox);
	while (phase != RESIZE_OVER && sem_wait(&resizer->helpers_turn) != 0)
		continue;
}

static void
pass_to_helper(struct resizer *resizer, enum resize_phase phase)
{
	resizer->phase = phase;
	sem_post(&resizer->helpers_turn);
}

static void *
help(void *argument)
{
	struct resizer *resizer = argument;
	struct request *request = resizer->request;
	struct tables *tables = &resizer->store->tables;

	resizer->spare = emoma_resize_prepare(tables->table[request->resize.table], resizer->cells);
	pass_to_control(resizer, RESIZE_ALLOCATED);
	if (resizer->phase == RESIZE_SAVING) {
		request->disk_errno = -resizer->save(resizer->save_context, request->resize.table,
						     request->resize.capacity);
		pass_to_control(resizer, RESIZE_SAVED);
	}
	for (uint64_t token = rte_rcu_qsbr_start(tables->rcu);
	     !rte_rcu_qsbr_check(tables->rcu, token, false);)
		usleep(GRACE_POLL_US);
	emoma_free(resizer->spare);
	pass_to_control(resizer, RESIZE_OVER);
	return NULL;
}

static void
begin(struct resizer *resizer, struct request *request)
{
	struct store *store = resizer->store;
	enum table_id table = request->resize.table;

	resizer->request = request;
	resizer->old_capacity = store->capacity[table];
	store->pending_capacity[table] = RTE_MAX(resizer->old_capacity, request->resize.capacity);
	if (request->resize.capacity < store->capacity[table])
		store_set_capacity(store, table, request->resize.capacity);
	resizer->cells = store_cells_for(store, table, request->resize.capacity);
	resizer->phase = RESIZE_ALLOCATING;
	if (thread_start(&resizer->helper, "emoma-resize", help, resizer) != 0) {
		request->refusal = REFUSAL_NO_MEMORY;
		resizer->phase = RESIZE_OVER;
	}
}

/* Puts the new table in the old one's place, unless something has failed. */
static void
switch_tables(struct resizer *resizer)
{
	struct request *request = resizer->request;
	enum table_id id = request->resize.table;
	struct emoma *old = resizer->store->tables.table[id];

	if (emoma_resize_end(old) != 0) {
		request->refusal =
			resizer->spare == NULL ? REFUSAL_NO_TABLE_MEMORY : REFUSAL_NO_CELL;
	} else if (request->disk_errno != 0 && request != &resizer->own) {
		/* One that grew by itself need not be on disk, as it will grow again. */
		request->refusal = REFUSAL_DISK;
	} else {
		/* A worker's load of the pointer acquires all that was copied. */
		resizer->store->tables.table[id] = resizer->spare;
		resizer->spare = old;
		store_set_capacity(resizer->store, id, request->resize.capacity);
		resizer->growth[id].resizes++;
	}
	pass_to_helper(resizer, RESIZE_FREEING);
}

/*
 * Lets the socket thread run, which may have no other CPU. A busy program that gets the CPU instead
 * keeps it for many slices' time, so the next yield is put off for as long as this one took.
 */
static void
give_way(struct resizer *resizer)
{
	int64_t began_us = monotonic_us();

	if (began_us >= resizer->next_yield_us) {
		sched_yield();
		resizer->next_yield_us = 2 * monotonic_us() - began_us;
	}
}

static void
copy_slice(struct resizer *resizer, struct emoma *table)
{
	int result = emoma_resize_step(table, SLICE_BUCKETS);

	if (result == 0 && resizer->save != NULL)
		pass_to_helper(resizer, RESIZE_SAVING);
	else if (result <= 0)
		switch_tables(resizer);
	else
		give_way(resizer);
}

/* Returns the request, unless it is the resizer's own. */
static struct request *
end(struct resizer *resizer)
{
	struct store *store = resizer->store;
	struct request *request = resizer->request;
	enum table_id table = request->resize.table;
	struct growth *growth = &resizer->growth[table];
	bool own = request == &resizer->own;

	if (request->refusal != REFUSAL_NO_MEMORY)
		pthread_join(resizer->helper, NULL);
	if (request->refusal == REFUSAL_NONE) {
		LOG(NOTICE, "table %s now has room for %zu rules, where it had %zu",
		    table_name(table), request->resize.capacity, resizer->old_capacity);
		growth->tight_keys = own ? 0 : emoma_count(store->tables.table[table]);
	} else {
		store_set_capacity(store, table, resizer->old_capacity);
		request->resize.bytes_needed = store_bytes_for_cells(table, resizer->cells, true);
	}
	if (request->refusal != REFUSAL_NONE && own) {
		LOG(WARNING,
		    "table %s cannot grow to %zu rules, for want of %zu MB; will try again when it is needed",
		    table_name(table), request->resize.capacity,
		    (request->resize.bytes_needed >> 20) + 1);
		store->grow_again_us[table] = store->clock.run_us + RETRY_US;
	}
	growth->rules_wanted = 0; /* the change that waits is judged again */
	store->starved &= ~(1U << table);
	store->pending_capacity[table] = 0;
	resizer->request = NULL;
	resizer->phase = RESIZE_NONE;
	resizer->ended++;
	return own ? NULL : request;
}

static bool
should_grow(const struct resizer *resizer, enum table_id table)
{
	const struct store *store = resizer->store;
	const struct growth *growth = &resizer->growth[table];

	return store_may_grow(store, table) &&
	       (growth->rules_wanted != 0 || (store->starved >> table & 1) ||
		(emoma_count(store->tables.table[table]) > growth->tight_keys &&
		 store_is_crowded(store, table)));
}

/* Returns a request that it has refused, or that needs nothing done. */
static struct request *
begin_next(struct resizer *resizer, const struct admission *admission, bool stopping)
{
	struct store *store = resizer->store;
	struct request *request = STAILQ_FIRST(&resizer->requests);

	resizer->holds_changes = false;
	for (int table = 0; table < TABLE_COUNT; table++) {
		if (should_grow(resizer, table) &&
		    (!stopping || resizer->growth[table].rules_wanted != 0)) {
			size_t rules =
				resizer->growth[table].rules_wanted ?: store->capacity[table] + 1;

			resizer->own = (struct request){
				.op = OP_RESIZE,
				.resize = {table,
					   .capacity = store_capacity_for(store, table, rules)}};
			begin(resizer, &resizer->own);
			return NULL;
		}
	}
	if (request == NULL)
		return NULL;

	enum table_id table = request->resize.table;

	if (request->resize.for_rules != 0) {
		request->resize.capacity =
			store_capacity_for(store, table, request->resize.for_rules);
		/* A shrink may have come first, since the sender read the limits. */
		if (request->resize.capacity < request->resize.for_rules)
			request->refusal = REFUSAL_TABLE_FULL;
		if (request->refusal != REFUSAL_NONE ||
		    request->resize.capacity == store->capacity[table]) {
			STAILQ_REMOVE_HEAD(&resizer->requests, link);
			return request;
		}
	}

	/* What a flush has not reached yet is one end of the table, which would crowd a smaller
	 * one. */
	bool fits = request->resize.capacity >= store->capacity[table] ||
		    (request->resize.capacity >=
			     store->rules[table] + admission->promised.rules[table] &&
		     store->hidden == 0);

	resizer->holds_changes = !fits && admission->changes != 0;
	if (resizer->holds_changes)
		return NULL;
	STAILQ_REMOVE_HEAD(&resizer->requests, link);
	if (fits && !stopping) {
		begin(resizer, request);
		return NULL;
	}
	request->refusal = stopping ? REFUSAL_STOPPING : REFUSAL_BELOW_RULES;
	request->resize.rules_held = store->rules[table];
	return request;
}

struct request *
resizer_advance(struct resizer *resizer, const struct admission *admission, bool stopping)
{
	if (resizer->request == NULL)
		return begin_next(resizer, admission, stopping);

	struct emoma *table = resizer->store->tables.table[resizer->request->resize.table];

	switch (atomic_load(&resizer->phase)) {
	case RESIZE_ALLOCATED:
		emoma_resize_begin(table, resizer->spare);
		resizer->phase = RESIZE_COPYING;
		return NULL;
	case RESIZE_COPYING:
		copy_slice(resizer, table);
		return NULL;
	case RESIZE_SAVED:
		switch_tables(resizer);
		return NULL;
	case RESIZE_OVER:
		return end(resizer);
	default:
		return NULL;
	}
}

bool
resizer_is_due(const struct resizer *resizer)
{
	enum resize_phase phase = resizer->phase;

	return phase != RESIZE_NONE && phase != RESIZE_ALLOCATING && phase != RESIZE_SAVING &&
	       phase != RESIZE_FREEING;
}

bool
resizer_is_idle(const struct resizer *resizer)
{
	return resizer->request == NULL && STAILQ_EMPTY(&resizer->requests);
}

bool
resizer_makes_room(struct resizer *resizer, struct request *request)
{
	if (request->refusal != REFUSAL_MUST_GROW)
		return false;

	enum table_id table = refused_rule(&request->add)->table;

	/* After a resize of this table it is judged again, and may then ask for another. */
	if (resizer->store->pending_capacity[table] == 0)
		resizer->growth[table].rules_wanted = request->add.rules_wanted;
	request->refusal = REFUSAL_NONE;
	request->add.awaited_resize = resizer->ended + 1;
	return true;
}

void
resizer_read_stats(const struct resizer *resizer, struct control_stats *stats)
{
	for (int table = 0; table < TABLE_COUNT; table++)
		stats->table[table].resizes = resizer->growth[table].resizes;
	if (resizer->request != NULL)
		stats->table[resizer->request->resize.table].resizing_to =
			resizer->request->resize.capacity;
}
