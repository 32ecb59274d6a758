/* SPDX-License-Identifier: BSD-3-Clause */
/* Unless an option fixes it, learned entries have as much room as rules have. */
#include "fwd/store/sizing.h"

#include <rte_ring.h>

#include "fwd/store/store.h"

/* A table starts to grow when this share of its room is left, so that nothing has to wait. */
#define CROWDED_SHARE 8

size_t
learned_room(const struct options *options, enum table_id table, size_t capacity,
	     unsigned port_count)
{
	if (table_info[table].learns == LEARNS_HOSTS)
		return (size_t)fdb_port_limit(options, capacity, port_count) * port_count;
	return table_info[table].learns == LEARNS_FLOWS ? tracking_limit(options, table, capacity)
							: 0;
}

/* A change takes its new actions and records before it lets go of the old ones. */
size_t
pool_need(const size_t capacity[TABLE_COUNT])
{
	size_t need = CHANGE_MAX_RULES;

	FOR_EACH_BIT(table, ALL_TABLES)
		need += capacity[table];
	return need;
}

size_t
records_for_tracking(const struct options *options)
{
	return tracking_total_limit(
		options, (const size_t[TABLE_COUNT]){[0 ... TABLE_COUNT - 1] = CAPACITY_MAX});
}

size_t
store_cells_for(const struct store *store, enum table_id table, size_t capacity)
{
	size_t room = learned_room(store->options, table, capacity, store->port_count);

	if (table == store->fdb.table)
		room = fdb_room(&store->fdb, room / store->port_count, store->port_count);
	else
		room = RTE_MAX(room, store->tracking.count[table]);
	return emoma_cells_for(capacity + room);
}

void
store_set_capacity(struct store *store, enum table_id table, size_t capacity)
{
	const struct options *options = store->options;
	struct tracking *tracking = &store->tracking;

	store->capacity[table] = capacity;
	if (table == store->fdb.table)
		fdb_set_port_limit(&store->fdb,
				   fdb_port_limit(options, capacity, store->port_count),
				   store->port_count);
	else
		tracking->limit[table] = learned_room(options, table, capacity, store->port_count);

	size_t need = pool_need(store->capacity);

	store->rule_records =
		RTE_MIN(need, store->records.pool.most - records_for_tracking(options));
	index_pool_widen(&store->actions.pool, need);
	index_pool_widen(&store->records.pool,
			 store->rule_records + tracking_total_limit(options, store->capacity) +
				 tracking->total);
}

size_t
store_next_capacity(const struct store *store, enum table_id table, size_t rules)
{
	size_t wanted = RTE_MAX(2 * store->capacity[table], rules + rules / (CROWDED_SHARE - 2));

	return RTE_MIN(wanted, store->max_capacity[table]);
}

bool
store_may_grow(const struct store *store, enum table_id table)
{
	return store->capacity[table] < store->max_capacity[table] &&
	       store->clock.run_us >= store->grow_again_us[table];
}

bool
store_can_learn_more(const struct store *store, enum table_id table)
{
	return store_may_grow(store, table) &&
	       learned_room(store->options, table, store->max_capacity[table], store->port_count) >
		       learned_room(store->options, table, store->capacity[table],
				    store->port_count);
}

size_t
store_learn_limit(const struct store *store, enum table_id table)
{
	return table == store->fdb.table ? store->fdb.port_limit : store->tracking.limit[table];
}

static size_t
learned_headroom(const struct store *store, enum table_id table)
{
	return table == store->fdb.table ? fdb_headroom(&store->fdb)
					 : tracking_headroom(&store->tracking, table);
}

unsigned
store_reports_to_take(struct store *store, enum table_id table, const struct rte_ring *ring,
		      unsigned most)
{
	if (rte_ring_empty(ring))
		return 0;
	if (!store_can_learn_more(store, table))
		return most;

	size_t headroom = learned_headroom(store, table);

	store->starved |= (uint32_t)(headroom == 0) << table;
	return RTE_MIN(headroom, (size_t)most);
}

bool
store_is_crowded(const struct store *store, enum table_id table)
{
	size_t capacity = store->capacity[table];
	size_t limit = store_learn_limit(store, table);

	return capacity - store->rules[table] < capacity / CROWDED_SHARE ||
	       (store_can_learn_more(store, table) &&
		learned_headroom(store, table) < limit / CROWDED_SHARE);
}

int
table_resize_now(struct emoma **table, size_t cells)
{
	struct emoma *successor = emoma_resize_prepare(*table, cells);

	emoma_resize_begin(*table, successor);
	emoma_resize_step(*table, SIZE_MAX);
	if (emoma_resize_end(*table) != 0) {
		emoma_free(successor);
		return -ENOMEM;
	}
	emoma_free(*table);
	*table = successor;
	return 0;
}

int
store_resize_now(struct store *store, enum table_id id, size_t capacity)
{
	struct emoma *table = store->tables.table[id];

	if (capacity == store->capacity[id])
		return 0;
	if (table_resize_now(&table, store_cells_for(store, id, capacity)) != 0)
		return -ENOMEM;
	store->tables.table[id] = table;
	store_set_capacity(store, id, capacity);
	return 0;
}
