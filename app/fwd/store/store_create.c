/* SPDX-License-Identifier: BSD-3-Clause */
/* Sizes, makes and frees the store. */
#include "fwd/store/store.h"

#include <errno.h>
#include <stdlib.h>

#include <rte_rcu_qsbr.h>
#include <rte_ring.h>

#define LEARN_RING_SIZE 8192

/* Where address space is limited, the tries get this share of what is left, or else the fewest. */
#define TRIE_SHARE 8
#define FEWEST_TRIE_ITEMS (UINT32_C(1) << 17)

/* For what comes after the tables: the control ring, a port that restarts, a capture. */
#define HEAP_SPARE_BYTES ((size_t)16 << 20)

/* The most actions, and records for rules. A test lowers it, so that few rules reach the limits. */
#ifndef POOL_LIMIT
#define POOL_LIMIT RECORDS_MAX
#endif

static struct emoma_params
table_params(enum table_id table, size_t cells, bool compact)
{
	return (struct emoma_params){
		.key_size = table_key_size(table),
		.value_size =
			table_info[table].learns == LEARNS_HOSTS ? FDB_VALUE_SIZE : VALUE_SIZE,
		.cells = cells,
		.expect_misses = !compact && !table_has_prefixes(table), /* a trie screens those */
	};
}

static size_t
first_cells(const struct options *options, unsigned port_count, enum table_id table,
	    size_t capacity)
{
	return emoma_cells_for(capacity + learned_room(options, table, capacity, port_count));
}

size_t
store_bytes_for_cells(enum table_id table, size_t cells, bool compact)
{
	struct emoma_params params = table_params(table, cells, compact);

	return emoma_memory_size(&params);
}

size_t
store_table_bytes(const struct options *options, unsigned port_count, enum table_id table,
		  size_t capacity, bool compact)
{
	return store_bytes_for_cells(table, first_cells(options, port_count, table, capacity),
				     compact);
}

size_t
store_ring_bytes(const struct options *options)
{
	return options->learn
		       ? rte_ring_get_memsize_elem(sizeof(struct learn_event), LEARN_RING_SIZE)
		       : 0;
}

size_t
store_sparse_bytes(const struct options *options, unsigned port_count)
{
	size_t need = pool_need(options->capacity), hosts = 0;

	FOR_EACH_BIT(table, tables_that_learn(LEARNS_HOSTS))
		hosts += learned_room(options, table, options->capacity[table], port_count);
	return actions_memory_size(RTE_MIN(need, (size_t)ACTIONS_MAX)) +
	       records_memory_size(RTE_MIN(need, RECORDS_MAX - records_for_tracking(options)) +
				   tracking_total_limit(options, options->capacity)) +
	       fdb_memory_size(hosts);
}

static void
free_tables(struct store *store)
{
	for (int table = 0; table < TABLE_COUNT; table++) {
		emoma_free(store->tables.table[table]);
		store->tables.table[table] = NULL;
	}
}

static int
make_tables(struct store *store, bool compact)
{
	const struct options *options = store->options;

	for (int table = 0; table < TABLE_COUNT; table++) {
		size_t cells =
			first_cells(options, store->port_count, table, options->capacity[table]);
		struct emoma_params shape = table_params(table, cells, compact);

		shape.path = options->lookup_path;
		shape.allocator = (struct emoma_allocator){
			table_has_prefixes(table) ? heap_alloc_or_map : heap_alloc, heap_free,
			&store->placement};
		store->tables.table[table] = emoma_create(&shape);
		if (store->tables.table[table] == NULL)
			return -errno;
		store->max_capacity[table] = options->max_capacity[table];
	}
	return 0;
}

/* Summaries only add speed, so they must not take memory that anything else needs. */
static int
make_tables_that_fit(struct store *store)
{
	const struct options *options = store->options;
	size_t bytes = 0;

	for (int table = 0; table < TABLE_COUNT; table++)
		bytes += store_table_bytes(options, store->port_count, table,
					   options->capacity[table], false);
	if (!heap_is_safe_to_fill(&store->placement, bytes))
		return make_tables(store, true);

	int result = make_tables(store, false);

	if (result == 0 ? heap_has_room(&store->placement, HEAP_SPARE_BYTES) : result != -ENOMEM)
		return result;
	free_tables(store);
	return make_tables(store, true);
}

static int
make_heap_parts(struct store *store, const struct store_params *params)
{
	const struct options *options = params->options;
	struct tables *tables = &store->tables;
	unsigned readers = RTE_MAX(params->workers, 1U);

	tables->rcu = heap_alloc(rte_rcu_qsbr_get_memsize(readers), RTE_CACHE_LINE_SIZE,
				 &store->placement);
	if (tables->rcu == NULL)
		return -ENOMEM;
	rte_rcu_qsbr_init(tables->rcu, readers);

	tables->watermarks = heap_alloc(readers * sizeof(*tables->watermarks), RTE_CACHE_LINE_SIZE,
					&store->placement);
	if (tables->watermarks == NULL)
		return -ENOMEM;
	memset(tables->watermarks, 0, readers * sizeof(*tables->watermarks));

	if (options->learn) {
		tables->learn_ring = heap_alloc(store_ring_bytes(options), RTE_CACHE_LINE_SIZE,
						&store->placement);
		if (tables->learn_ring == NULL)
			return -ENOMEM;
		rte_ring_init(tables->learn_ring, "emoma_learn", LEARN_RING_SIZE, RING_F_SC_DEQ);
	}

	return make_tables_that_fit(store);
}

static bool
has_address_space(size_t size)
{
	struct arena probe = {0};

	arena_alloc(&probe, size, -1);
	arena_free(&probe);
	return !probe.failed;
}

static uint32_t
trie_reserve(void)
{
	uint32_t items = TRIE_ITEMS_MAX;

	while (items > FEWEST_TRIE_ITEMS &&
	       !has_address_space(TRIE_SHARE * prefixes_memory_size(items)))
		items /= 2;
	return items;
}

/*
 * The pools take memory only as they are used, so they get address space for any resize. Where that
 * is limited they get what the options can come to, and a larger table has fewer records than
 * rules.
 */
static size_t
pool_reserve(const struct options *options)
{
	if (has_address_space(2 * records_memory_size(RECORDS_MAX)))
		return POOL_LIMIT;

	size_t most[TABLE_COUNT];

	for (int table = 0; table < TABLE_COUNT; table++)
		most[table] =
			table_has_prefixes(table) && options->max_capacity[table] == CAPACITY_MAX
				? 0
				: options->max_capacity[table];
	return pool_need(options->capacity) + pool_need(most);
}

static int
make_sparse_parts(struct store *store, const struct store_params *params)
{
	const struct options *options = params->options;
	struct tables *tables = &store->tables;
	struct arena *arena = &store->arena;
	int node = store->placement.node;
	size_t reserve = pool_reserve(options);

	actions_init(&store->actions, arena, RTE_MIN(reserve, (size_t)ACTIONS_MAX), node,
		     tables->rcu);
	records_init(&store->records, arena,
		     RTE_MIN(reserve + records_for_tracking(options), (size_t)RECORDS_MAX), node,
		     tables->rcu, &store->clock, &store->events);
	prefixes_init(&store->prefixes, arena, trie_reserve(), node, tables);
	tracking_init(store, options, params->workers);
	fdb_init(&store->fdb, arena, options, params->port_count, node, tables, &store->clock);
	store_events_init(&store->events, arena, tables);
	store->most_rule_records = store->records.pool.most - records_for_tracking(options);
	store->fdb.events = &store->events;
	tables->actions = store->actions.items;
	tables->records = store->records.items;
	tables->shared_tallies = store->records.shared;
	return arena->failed ? -ENOBUFS : 0;
}

int
store_create(struct store **out, const struct store_params *params)
{
	struct store *store = calloc(1, sizeof(*store));

	if (store == NULL)
		return -ENOBUFS;
	store->placement = params->placement;
	store->options = params->options;
	store->port_mask = params->port_mask;
	store->port_count = params->port_count;

	int result = make_heap_parts(store, params);

	if (result == 0)
		result = make_sparse_parts(store, params);
	if (result != 0) {
		store_free(store);
		return result;
	}
	for (int table = 0; table < TABLE_COUNT; table++)
		store_set_capacity(store, table, params->options->capacity[table]);
	store->node = placement_node(&store->placement);
	store->placement.resizing = true;
	clock_init(&store->clock, &store->tables, params->workers);
	store_publish(store);
	*out = store;
	return 0;
}

void
store_free(struct store *store)
{
	if (store == NULL)
		return;
	store->placement.resizing = false;
	arena_free(&store->arena);
	free_tables(store);
	heap_free(store->tables.learn_ring, 0, &store->placement);
	heap_free(store->tables.watermarks, 0, &store->placement);
	heap_free(store->tables.rcu, 0, &store->placement);
	free(store);
}
