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

	index_pool_widen(&store->actions.pool, need);
	index_pool_widen(&store->records.pool,
			 RTE_MIN(need, store->most_rule_records) +
				 tracking_total_limit(options, store->capacity) + tracking->total);
}

struct room
store_taken(const struct store *store)
{
	struct room taken = {.records = store->records.pool.live - store->tracking.total,
			     .actions = store->actions.pool.live};

	memcpy(taken.rules, store->rules, sizeof(taken.rules));
	return taken;
}

struct room
store_limits(const struct store *store)
{
	struct room limits = {.records = store->most_rule_records,
			      .actions = store->actions.pool.most};

	FOR_EACH_BIT(table, ALL_TABLES)
		limits.rules[table] = RTE_MAX(store->capacity[table], store->max_capacity[table]);
	return limits;
}

struct room
store_limits_now(const struct store *store)
{
	struct room limits = store_limits(store);

	FOR_EACH_BIT(table, ALL_TABLES) {
		size_t own =
			store_may_grow(store, table) ? limits.rules[table] : store->capacity[table];

		limits.rules[table] = RTE_MAX(own, store->pending_capacity[table]);
	}
	return limits;
}

void
store_count_need(const struct store *store, const struct rule *rule, const uint64_t *old,
		 struct room *taken)
{
	bool replaces = old != NULL && !store_is_learned(store, *old);

	taken->rules[rule->table] += !replaces;
	taken->records += rule_needs_record(rule) && !(replaces && value_names_record(*old));
	taken->actions += rule_needs_action(rule) && !actions_have(&store->actions, rule);
}

size_t
ceiling_for_files(const struct options *options, enum table_id table)
{
	return RTE_MAX(options->capacity[table], options->max_capacity[table]);
}

size_t
store_capacity_for(const struct store *store, enum table_id table, size_t rules)
{
	size_t capacity = store->capacity[table];
	size_t ample = RTE_MAX(2 * capacity, rules + rules / (CROWDED_SHARE - 2));
	size_t ceiling = store->max_capacity[table];

	if (rules <= capacity)
		return capacity;
	if (rules > ceiling)
		ceiling = ceiling_for_files(store->options, table);
	return RTE_MAX(capacity, RTE_MIN(ample, ceiling));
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
