/* SPDX-License-Identifier: BSD-3-Clause */
/* The loops over a request's rules, with the table's cache misses started a few rules ahead. */
#include "fwd/control/apply.h"

#include <stdlib.h>

#define FLUSH_SLICE_RULES 32768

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
					store_remove(store, &request->rules[i], NOTICE_NONE);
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

static void
apply_delete(struct store *store, struct request *request)
{
	for (uint32_t i = 0; i < request->count; i++)
		request->changed += store_remove(store, rule_at(store, request, i), NOTICE_DELETED);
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
read_page(struct page *page, struct walk *walk, uint32_t limit)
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
	bool learned_only;
	uint32_t count;
	struct rule matches[FLUSH_SLICE_RULES];
};

static int
add_to_doomed(const void *key, uint64_t value, void *context)
{
	struct doomed *doomed = context;
	struct rule *match = &doomed->matches[doomed->count];

	if (doomed->learned_only && (value & VALUE_LEARNED) == 0)
		return 0;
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

	if (*tables == 0)
		return;
	/* Workers see the tables empty at once, however long the deletes take. */
	if (!request->learned_only) {
		store->hidden |= *tables;
		store_publish(store);
	}
	doomed.table = __builtin_ctz(*tables);
	doomed.learned_only = request->learned_only;
	doomed.count = 0;

	const struct emoma *table = store->tables.table[doomed.table];

	if (emoma_count(table) == 0 || emoma_foreach(table, add_to_doomed, &doomed) == 0)
		*tables &= *tables - 1;
	for (uint32_t i = 0; i < doomed.count; i++) {
		if (i + PREFETCH_AHEAD < doomed.count)
			store_prefetch(store, &doomed.matches[i + PREFETCH_AHEAD]);
		request->changed += store_remove(store, &doomed.matches[i], NOTICE_FLUSHED);
	}
	if (*tables == 0)
		store->hidden = 0;
}

static void
apply_lookup(const struct store *store, struct request *request)
{
	const struct rule *match = request->rules;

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
		apply_delete(store, request);
		return true;
	case OP_FLUSH:
		apply_flush_slice(store, request);
		return request->walk.tables == 0;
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
