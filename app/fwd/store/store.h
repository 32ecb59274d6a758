/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The rules: the tables, and the actions, records and hosts that their values name.
 * One thread at a time calls these. It works without an EAL too, to check files.
 */
#ifndef FWD_STORE_STORE_H
#define FWD_STORE_STORE_H

#include "fwd/store/actions.h"
#include "fwd/store/fdb.h"
#include "fwd/store/placement.h"
#include "fwd/store/prefixes.h"
#include "fwd/store/records.h"
#include "fwd/store/refusal.h"
#include "fwd/store/sizing.h"
#include "fwd/store/tracking.h"

/* The most rules in one change. The pools have this much room beyond the tables' capacity. */
#define CHANGE_MAX_RULES 100000

/* How many rules ahead of the one being changed to prefetch. */
#define PREFETCH_AHEAD 8

#define GUARD_BYTES 128

struct store {
	/* Workers read `tables`, so nothing that changes often may share its cache lines. */
	char before[GUARD_BYTES];
	struct tables tables;
	char after[GUARD_BYTES];
	struct placement placement;
	int node; /* where the kernel says that the first tables are, or -1 */
	struct arena arena;
	const struct options *options;
	uint64_t port_mask;
	unsigned port_count;
	size_t capacity[TABLE_COUNT];
	size_t max_capacity[TABLE_COUNT]; /* a table below it grows by itself */
	size_t pending_capacity[TABLE_COUNT]; /* that it may have after the resize under way; or 0
					       */
	int64_t grow_again_us[TABLE_COUNT]; /* after a failure, not before this */
	uint32_t starved; /* bit per table whose learned entries wait for it to grow */
	size_t rules[TABLE_COUNT]; /* static ones */
	uint32_t hidden; /* bit per table that workers are to take as empty */
	struct clock clock;
	struct actions actions;
	struct records records;
	size_t most_rule_records; /* the rest are for tracked flows */

	struct prefixes prefixes;
	struct fdb fdb;
	struct tracking tracking;
	struct store_events events;
};

/* A compact table has no summaries. The store makes those only where memory is short. */
size_t store_table_bytes(const struct options *options, unsigned port_count, enum table_id table,
			 size_t capacity, bool compact);
size_t store_bytes_for_cells(enum table_id table, size_t cells, bool compact);
size_t store_ring_bytes(const struct options *options);
size_t store_sparse_bytes(const struct options *options, unsigned port_count);

struct store_params {
	const struct options *options; /* they must outlive the store */
	uint64_t port_mask; /* that rules may name */
	unsigned port_count; /* that hosts are learned on */
	unsigned workers;
	struct placement placement;
};

/* -ENOMEM: the heap is too small. -ENOBUFS: ordinary memory is. Or an error of emoma_create(). */
int store_create(struct store **out, const struct store_params *params);
void store_free(struct store *store);

/* Tells workers which tables are in use, and which are full. Changes count only after this. */
void store_publish(struct store *store);

static inline bool
store_find(const struct store *store, const struct rule *match, uint64_t *value)
{
	return emoma_lookup(store->tables.table[match->table], &match->key, value) == 0;
}

static inline bool
store_is_tracked(const struct store *store, uint64_t value)
{
	return value_names_record(value) && records_action(&store->records, value) == VALUE_TRACKED;
}

/* Whether the value is a host's or a tracked flow's, and no rule's. */
static inline bool
store_is_learned(const struct store *store, uint64_t value)
{
	return (value & VALUE_LEARNED) != 0 || store_is_tracked(store, value);
}

static inline bool
store_has_rule(const struct store *store, const struct rule *match)
{
	uint64_t value;

	return store_find(store, match, &value) && !store_is_learned(store, value);
}

static inline void
store_prefetch(const struct store *store, const struct rule *match)
{
	emoma_prefetch(store->tables.table[match->table], &match->key);
}

static inline bool
port_mask_allows(uint64_t port_mask, const struct rule *rule)
{
	return rule_stray_port(rule, port_mask, &(uint16_t){0}) == NULL;
}

size_t store_rule_count(const struct store *store);

/* The ports that some rule names. It looks at every rule. */
uint64_t store_ports_named(const struct store *store);

/* Before workers run: adds or replaces a rule, if its port exists and there is or can be room. */
enum refusal store_put(struct store *store, const struct rule *rule, int64_t added_us);

/*
 * The halves of store_put(), for a caller that has made sure of the ports and the room.
 * store_insert_new() inserts the rules whose matches are not yet there, and sets is_new[] for them.
 * It returns `count`, or the index of a rule that the table itself refused; later rules may then
 * be in too, as is_new[] says.
 */
size_t store_insert_new(struct store *store, const struct rule rules[], size_t count,
			int64_t added_us, bool is_new[]);
void store_replace(struct store *store, const struct rule *rule, int64_t added_us, uint64_t old);

/* Lets the timeouts of the rule with this match, if it has any, run from now. */
void store_restart_timeouts(struct store *store, const struct rule *rule, int64_t added_us);

/* Returns whether there was such a rule. */
bool store_remove(struct store *store, const struct rule *match, enum event_cause why);

/* Removes the rules that no newer ones have replaced. Returns how many those were. */
size_t store_expire(struct store *store, const struct rule_entry expired[], size_t count,
		    enum event_cause why);

/* store_remove() for each, with the cache misses overlapped. Returns how many there were. */
size_t store_remove_all(struct store *store, const struct rule matches[], size_t count,
			enum event_cause why);

void store_describe(const struct store *store, enum table_id table, const void *key, uint64_t value,
		    struct rule_entry *out);

void store_get(const struct store *store, const struct rule *match, struct found_entry *out);

#endif
