/* SPDX-License-Identifier: BSD-3-Clause */
/* The learned entries of the flow tables: one for each flow that has no rule, with --track. */
#ifndef FWD_STORE_TRACKING_H
#define FWD_STORE_TRACKING_H

#include "fwd/config/options.h"
#include "fwd/store/heavy_flows.h"
#include "fwd/store/records.h"

struct store;

struct tracking_totals {
	uint64_t tracked;
	uint64_t aged;
	uint64_t evicted;
	_Atomic uint64_t uncounted; /* packets that were reported, and that no entry has counted */
};

struct tracking {
	struct timers timers; /* by the index of the flow's record */
	struct heavy_flows *heavy;
	unsigned workers;
	uint32_t idle_s;
	size_t limit[TABLE_COUNT];
	size_t total_limit;
	size_t count[TABLE_COUNT];
	size_t total; /* their sum */
	struct tracking_totals totals;
};

/* The entries that a table of this capacity may have beside its rules. 0 without --track. */
size_t tracking_limit(const struct options *options, enum table_id table, size_t capacity);

/* The same for all tables together. */
size_t tracking_total_limit(const struct options *options, const size_t capacity[TABLE_COUNT]);

/* After the records. With --track it also sets tables.flow_rings. */
void tracking_init(struct store *store, const struct options *options, unsigned workers);

/* How many more entries the table may have. */
size_t tracking_headroom(const struct tracking *tracking, enum table_id table);

/* Tells the workers which tables are at their limit, and cannot grow. */
void tracking_publish_full(struct store *store);

/* How many reports wait in the workers' rings. */
size_t tracking_backlog(const struct store *store);

/* Takes a slice of those. Returns how many it took. */
unsigned tracking_take_reports(struct store *store);

/* Handles a slice of the timers that are due. Returns whether there may be more. */
bool tracking_age(struct store *store);

/* As fdb_sweep(), for the tracked flows of one table. */
bool tracking_sweep(struct store *store, enum table_id table, unsigned slots, uint64_t *next,
		    uint64_t *forgotten);

/* For an entry that has left the table, or whose record a rule has taken over. */
void tracking_release(struct store *store, enum table_id table, uint32_t value);

/* Adds what records_describe() does not know. */
void tracking_describe(const struct store *store, uint32_t value, struct rule_entry *entry);

#endif
