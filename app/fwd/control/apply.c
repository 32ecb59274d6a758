/* SPDX-License-Identifier: BSD-3-Clause */
/* The loops over a request's rules, with the table's cache misses started a few rules ahead. */
#include "fwd/control/apply.h"

#include <stdlib.h>

#define FLUSH_SLICE_RULES 32768
#define SWEEP_SLICE_SLOTS 8192
#define RESET_SLICE_RECORDS 65536

static const struct rule *
rule_at(const struct store *store, const struct request *request, uint32_t index)
{
	if (index + PREFETCH_AHEAD < request->count)
		store_prefetch(store, &request->rules[index + PREFETCH_AHEAD]);
	return &request->rules[index];
}

/*
 * Only a new key can be refused, so new keys go in first and replacements after them. Undoing the
 * first part takes nothing but deletes, which cannot fail. A match that comes twice is new at most
 * the first time, so the later rule still wins.
 */
static void
apply_add(struct store *store, struct request *request)
{
	bool is_new[CHANGE_MAX_RULES];
	size_t before = store_rule_count(store);
	uint32_t count = request->count;
	uint64_t old;

	for (uint32_t i = 0; i < count; i++) {
		const struct rule *rule = rule_at(store, request, i);

		is_new[i] = !store_find(store, rule, &old);
		if (is_new[i] && store_insert(store, rule, request->added_us) != 0) {
			request->refusal = REFUSAL_NO_CELL;
			request->refused_index = i;
			while (i-- > 0) {
				if (is_new[i])
					store_remove(store, &request->rules[i], CAUSE_NONE);
			}
			return;
		}
	}
	for (uint32_t i = 0; i < count; i++) {
		if (!is_new[i] && store_find(store, rule_at(store, request, i), &old))
			store_replace(store, &request->rules[i], request->added_us, old);
	}
	request->changed = store_rule_count(store) - before;
}

struct page {
	const struct store *store;
	enum table_id table;
	struct rule_entry *entries;
	uint32_t count;
};

static int
add_to_page(const void *key, uint64_t value, void *context)
{
	struct page *page = context;

	store_describe(page->store, page->table, key, value, &page->entries[page->count++]);
	return 0;
}

/* Fills the page from the walk, up to `limit` entries. */
static int
read_page(struct page *page, struct table_cursor *walk, uint32_t limit)
{
	while (walk->tables != 0) {
		page->table = __builtin_ctz(walk->tables);

		const struct emoma *table = page->store->tables.table[page->table];

		if (emoma_count(table) == 0) {
			walk->cursor = 0;
		} else {
			if (page->count == limit)
				break;

			int result = emoma_scan(table, &walk->cursor, limit - page->count,
						add_to_page, page);

			if (result != 0 || walk->cursor != 0)
				return result;
		}
		walk->tables &= walk->tables - 1;
	}
	return 0;
}

static void
apply_list(const struct store *store, struct request *request)
{
	struct page page = {.store = store, .entries = request->entries};
	int result = read_page(&page, &request->walk, request->count);

	request->count = page.count;
	if (result != 0)
		request->refusal = result == -ENOMEM ? REFUSAL_NO_MEMORY : REFUSAL_BAD_CURSOR;
}

struct doomed {
	enum table_id table;
	uint32_t count;
	struct rule matches[FLUSH_SLICE_RULES];
};

static int
add_to_doomed(const void *key, uint64_t value __attribute__((unused)), void *context)
{
	struct doomed *doomed = context;
	struct rule *match = &doomed->matches[doomed->count];

	match->table = doomed->table;
	memcpy(&match->key, key, table_key_size(doomed->table));
	return ++doomed->count == FLUSH_SLICE_RULES;
}

/* Each slice starts from the table's front again, where empty buckets are passed over quickly. */
static void
apply_flush_slice(struct store *store, struct request *request)
{
	/* A flush that is on disk must not fail, so it allocates nothing. */
	static struct doomed doomed;
	uint32_t *tables = &request->walk.tables;

	/* Workers see the tables empty at once, however long the deletes take. */
	store->hidden |= *tables;
	store_publish(store);
	doomed.table = __builtin_ctz(*tables);
	doomed.count = 0;

	const struct emoma *table = store->tables.table[doomed.table];

	if (emoma_count(table) == 0 || emoma_foreach(table, add_to_doomed, &doomed) == 0)
		*tables &= *tables - 1;
	request->changed += store_remove_all(store, doomed.matches, doomed.count, CAUSE_FLUSHED);
	if (*tables == 0)
		store->hidden = 0;
}

/* One pass over their slots ends, however fast new entries are learned. */
static void
apply_forget_slice(struct store *store, struct request *request)
{
	struct table_cursor *walk = &request->walk;
	enum table_id table = __builtin_ctz(walk->tables);

	if (table == TABLE_L2 ? fdb_sweep(&store->fdb, request->fdb, SWEEP_SLICE_SLOTS,
					  &walk->cursor, &request->changed)
			      : tracking_sweep(store, table, SWEEP_SLICE_SLOTS, &walk->cursor,
					       &request->changed))
		*walk = (struct table_cursor){.tables = walk->tables & (walk->tables - 1)};
}

static void
reset_if_counting(struct records *records, uint32_t index, struct request *request)
{
	if (records_counts_in(records, index, request->walk.tables)) {
		records_reset(records, index);
		request->changed++;
	}
}

static void
apply_reset_matches(struct store *store, struct request *request)
{
	uint64_t value;

	for (uint32_t i = 0; i < request->count; i++) {
		if (store_find(store, rule_at(store, request, i), &value) &&
		    value_names_record(value))
			reset_if_counting(&store->records, value - VALUE_FIRST_RECORD, request);
	}
}

/* Returns whether it is over. */
static bool
apply_reset_slice(struct records *records, struct request *request)
{
	uint64_t *next = &request->walk.cursor, end = *next + RESET_SLICE_RECORDS;

	for (; *next < end && *next < records->pool.touched; ++*next)
		reset_if_counting(records, *next, request);
	return *next == records->pool.touched;
}

static void
look_onward(const struct store *store, struct onward *onward)
{
	const struct emoma *table = store->tables.table[TABLE_L2];
	uint64_t value;

	if (onward->has_key && emoma_lookup(table, &onward->key, &value) == 0) {
		onward->outcome = ONWARD_MATCHES;
		store_describe(store, TABLE_L2, &onward->key, value, &onward->entry);
	} else if (onward->has_key || emoma_count(table) == 0) {
		onward->outcome = ONWARD_MISSES;
	}
}

static void
apply_lookup(const struct store *store, struct request *request)
{
	const struct rule *match = request->rules;

	look_onward(store, &request->onward);
	emoma_explain(store->tables.table[match->table], &match->key, &request->explanation);
	request->count = request->explanation.place != EMOMA_ABSENT;
	if (request->count != 0)
		store_describe(store, match->table, &match->key, request->explanation.value,
			       request->entries);
}

bool
apply_would_wait(struct store *store, const struct request *request)
{
	return request->op == OP_ADD && request->refusal == REFUSAL_NONE &&
	       (index_pool_would_wait(&store->records.pool, request->room.records) ||
		index_pool_would_wait(&store->actions.pool, request->room.actions));
}

bool
apply_request(struct store *store, struct request *request)
{
	switch (request->op) {
	case OP_ADD:
		apply_add(store, request);
		return true;
	case OP_DELETE:
		request->changed =
			store_remove_all(store, request->rules, request->count, CAUSE_DELETED);
		return true;
	case OP_FLUSH:
		if (request->walk.tables != 0 && request->learned_only)
			apply_forget_slice(store, request);
		else if (request->walk.tables != 0)
			apply_flush_slice(store, request);
		return request->walk.tables == 0;
	case OP_RESET:
		apply_reset_matches(store, request);
		return request->rules != NULL || apply_reset_slice(&store->records, request);
	case OP_LOOKUP:
		apply_lookup(store, request);
		return true;
	case OP_LIST:
		apply_list(store, request);
		return true;
	default:
		return true;
	}
}
