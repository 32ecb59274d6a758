/* SPDX-License-Identifier: BSD-3-Clause */
/* The loops over a request's rules, with the table's cache misses started a few rules ahead. */
#include "fwd/control/apply.h"

#include <stdlib.h>

#define FLUSH_SLICE_RULES 32768
#define SWEEP_SLICE_SLOTS 8192
#define RESET_SLICE_RECORDS 65536

static const struct rule *
rule_at(const struct store *store, const struct rule rules[], uint32_t count, uint32_t index)
{
	if (index + PREFETCH_AHEAD < count)
		store_prefetch(store, &rules[index + PREFETCH_AHEAD]);
	return &rules[index];
}

/*
 * Only a new key can be refused, so new keys go in first and replacements after them. Undoing the
 * first part takes nothing but deletes, which cannot fail. A match that comes twice is new at most
 * the first time, so the later rule still wins.
 */
static enum refusal
apply_add(struct store *store, struct add_request *add)
{
	bool is_new[CHANGE_MAX_RULES];
	size_t before = store_rule_count(store);
	uint32_t count = add->count;
	uint64_t old;
	size_t refused = store_insert_new(store, add->rules, count, add->added_us, is_new);

	if (refused != count) {
		add->refused_index = refused;
		for (uint32_t i = 0; i < count; i++) {
			if (is_new[i])
				store_remove(store, &add->rules[i], CAUSE_NONE);
		}
		return REFUSAL_NO_CELL;
	}
	for (uint32_t i = 0; i < count; i++) {
		if (!is_new[i] && store_find(store, rule_at(store, add->rules, count, i), &old))
			store_replace(store, &add->rules[i], add->added_us, old);
	}
	add->added = store_rule_count(store) - before;
	return REFUSAL_NONE;
}

struct page {
	const struct store *store;
	struct list_request *list;
};

static int
add_to_page(const void *key, uint64_t value, void *context)
{
	struct page *page = context;
	struct list_request *list = page->list;

	store_describe(page->store, cursor_table(&list->cursor), key, value,
		       &list->entries[list->count++]);
	return 0;
}

static enum refusal
apply_list(const struct store *store, struct list_request *list)
{
	for (; list->cursor.tables != 0; cursor_next_table(&list->cursor)) {
		const struct emoma *table = store->tables.table[cursor_table(&list->cursor)];

		if (emoma_count(table) == 0)
			continue;
		if (list->count == list->limit)
			break;

		int result = emoma_scan(table, &list->cursor.at, list->limit - list->count,
					add_to_page, &(struct page){store, list});

		if (result != 0)
			return result == -ENOMEM ? REFUSAL_NO_MEMORY : REFUSAL_BAD_CURSOR;
		if (list->cursor.at != 0)
			break;
	}
	return REFUSAL_NONE;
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

/* Each slice takes up where the last ended. Keys that have moved behind it get another pass. */
static void
apply_flush_slice(struct store *store, struct flush_request *flush)
{
	/* A flush that is on disk must not fail, so it allocates nothing. */
	static struct doomed doomed;
	uint32_t *tables = &flush->cursor.tables;

	/* Workers see the tables empty at once, however long the deletes take. */
	store->hidden |= *tables;
	store_publish(store);
	doomed.table = __builtin_ctz(*tables);
	doomed.count = 0;

	const struct emoma *table = store->tables.table[doomed.table];

	if (emoma_count(table) != 0 &&
	    emoma_foreach_from(table, &flush->cursor.at, add_to_doomed, &doomed) == 0)
		flush->cursor.at = 0;
	flush->deleted += store_remove_all(store, doomed.matches, doomed.count, CAUSE_FLUSHED);
	if (emoma_count(table) == 0)
		cursor_next_table(&flush->cursor);
	if (*tables == 0)
		store->hidden = 0;
}

/* One pass over their slots ends, however fast new entries are learned. */
static void
apply_forget_slice(struct store *store, struct flush_request *flush)
{
	enum table_id table = cursor_table(&flush->cursor);

	if (table == store->fdb.table ? fdb_sweep(&store->fdb, flush->hosts, SWEEP_SLICE_SLOTS,
						  &flush->cursor.at, &flush->deleted)
				      : tracking_sweep(store, table, SWEEP_SLICE_SLOTS,
						       &flush->cursor.at, &flush->deleted))
		cursor_next_table(&flush->cursor);
}

static void
reset_if_counting(struct records *records, uint32_t index, struct reset_request *reset)
{
	if (records_counts_in(records, index, reset->cursor.tables)) {
		records_reset(records, index);
		reset->reset++;
	}
}

/* Returns whether it is over. */
static bool
apply_reset_slice(struct store *store, struct reset_request *reset)
{
	struct records *records = &store->records;
	uint64_t *next = &reset->cursor.at, end = *next + RESET_SLICE_RECORDS, value;

	for (uint32_t i = 0; i < reset->count; i++) {
		if (store_find(store, rule_at(store, reset->matches, reset->count, i), &value) &&
		    value_names_record(value))
			reset_if_counting(records, value - VALUE_FIRST_RECORD, reset);
	}
	if (reset->matches != NULL)
		return true;
	for (; *next < end && *next < records->pool.touched; ++*next)
		reset_if_counting(records, *next, reset);
	return *next == records->pool.touched;
}

bool
apply_would_wait(struct store *store, const struct request *request)
{
	return request->op == OP_ADD && request->refusal == REFUSAL_NONE &&
	       (index_pool_would_wait(&store->records.pool, request->add.room.records) ||
		index_pool_would_wait(&store->actions.pool, request->add.room.actions));
}

bool
apply_request(struct store *store, struct request *request)
{
	switch (request->op) {
	case OP_ADD:
		request->refusal = apply_add(store, &request->add);
		return true;
	case OP_DELETE:
		request->delete.deleted = store_remove_all(store, request->delete.matches,
							   request->delete.count, CAUSE_DELETED);
		return true;
	case OP_FLUSH:
		if (request->flush.cursor.tables != 0)
			(request->flush.learned_only ? apply_forget_slice
						     : apply_flush_slice)(store, &request->flush);
		return request->flush.cursor.tables == 0;
	case OP_RESET:
		return apply_reset_slice(store, &request->reset);
	case OP_INSPECT:
		request->inspect(request, store);
		return true;
	case OP_LIST:
		request->refusal = apply_list(store, &request->list);
		return true;
	default:
		return true;
	}
}
