/* SPDX-License-Identifier: BSD-3-Clause */
/* Learned entries have cells of their own in the l2 table, beyond the capacity for static rules. */
#include "fwd/store/fdb.h"

#include <arpa/inet.h>

#include <rte_common.h>

/* Lets learning go on while the slots of departed hosts wait for their grace period. */
#define SPARE_SLOTS 4096

/* Without --learn-limit, the room for hosts follows a resized table this far. */
#define RESIZED_FDB_MAX ((size_t)16 << 20)

uint32_t
fdb_port_limit(const struct options *options, size_t capacity, unsigned port_count)
{
	if (!options->learn)
		return 0;
	if (options->learn_limit != 0)
		return options->learn_limit;

	size_t most = RTE_MAX(options->capacity[TABLE_L2], RESIZED_FDB_MAX);
	size_t share = RTE_MIN(capacity, most) / port_count;

	return share ?: 1;
}

size_t
fdb_memory_size(size_t limit)
{
	return limit * (sizeof(struct l2_key) + sizeof(uint32_t) + INDEX_POOL_BYTES_PER_INDEX +
			TIMER_BYTES_PER_INDEX);
}

void
fdb_init(struct fdb *fdb, struct arena *arena, const struct options *options, unsigned port_count,
	 int node, struct tables *tables, const struct clock *clock)
{
	size_t size = (size_t)fdb_port_limit(options, CAPACITY_MAX, port_count) * port_count +
		      SPARE_SLOTS;

	arena->failed |= size >= INDEX_POOL_NONE;
	*fdb = (struct fdb){
		.table = TABLE_L2,
		.tables = tables,
		.clock = clock,
		.keys = arena_alloc(arena, size * sizeof(*fdb->keys), -1),
		.ageing_s = options->ageing_s,
	};
	tables->fdb_seen = arena_alloc(arena, size * sizeof(*tables->fdb_seen), node);
	index_pool_init(&fdb->pool, arena, size, tables->rcu);
	timers_init(&fdb->timers, arena, size);
}

static uint32_t
port_of(uint64_t value)
{
	return value & (VALUE_LEARNED - 1);
}

static uint32_t
last_seen(const struct fdb *fdb, uint32_t slot)
{
	return atomic_load_explicit(&fdb->tables->fdb_seen[slot], memory_order_relaxed);
}

size_t
fdb_room(const struct fdb *fdb, uint32_t limit, unsigned port_count)
{
	size_t room = (size_t)limit * port_count;

	for (unsigned port = 0; port < PORTS_MAX; port++)
		room += fdb->on_port[port] - RTE_MIN(fdb->on_port[port], limit);
	return room;
}

void
fdb_set_port_limit(struct fdb *fdb, uint32_t limit, unsigned port_count)
{
	fdb->port_limit = limit;
	index_pool_widen(&fdb->pool, fdb_room(fdb, limit, port_count) + SPARE_SLOTS);
}

uint32_t
fdb_headroom(const struct fdb *fdb)
{
	uint32_t most = 0;

	for (unsigned port = 0; port < PORTS_MAX; port++)
		most = RTE_MAX(most, fdb->on_port[port]);
	return fdb->port_limit - RTE_MIN(most, fdb->port_limit);
}

void
fdb_publish_full(struct fdb *fdb, bool can_grow)
{
	uint64_t full = 0;

	for (unsigned port = 0; port < PORTS_MAX && !can_grow; port++)
		full |= (uint64_t)(fdb->on_port[port] >= fdb->port_limit) << port;
	if (atomic_load_explicit(&fdb->tables->learn_full, memory_order_relaxed) != full)
		atomic_store_explicit(&fdb->tables->learn_full, full, memory_order_relaxed);
}

void
fdb_release(struct fdb *fdb, uint64_t value)
{
	fdb->on_port[port_of(value)]--;
	timers_set(&fdb->timers, value >> VALUE_FDB_SHIFT, TIMER_OFF);
	index_pool_release(&fdb->pool, value >> VALUE_FDB_SHIFT);
}

static void
emit_event(struct fdb *fdb, const struct l2_key *key, uint64_t value, enum event_cause kind)
{
	struct store_event *event = store_events_add(fdb->events, kind, false);

	if (event == NULL)
		return;
	event->entry.rule.table = fdb->table;
	event->entry.rule.key.l2 = *key;
	fdb_describe(fdb, value, &event->entry);
}

static void
forget(struct fdb *fdb, const struct l2_key *key, uint64_t value, enum event_cause why)
{
	emit_event(fdb, key, value, why);
	emoma_delete(fdb->tables->table[fdb->table], key);
	fdb_release(fdb, value);
}

static int
place(struct fdb *fdb, const struct learn_event *event, uint32_t slot)
{
	uint64_t value = (uint64_t)slot << VALUE_FDB_SHIFT | VALUE_LEARNED | event->port;

	tick_advance(&fdb->tables->fdb_seen[slot], fdb->clock->tick);

	int result = emoma_insert(fdb->tables->table[fdb->table], &event->key, value);

	if (result == 0) {
		fdb->on_port[event->port]++;
		emit_event(fdb, &event->key, value, CAUSE_LEARNED);
	}
	return result;
}

/* Where this fails, the host's next frame brings another report. */
static bool
add(struct fdb *fdb, const struct learn_event *event)
{
	uint32_t slot = index_pool_try_take(&fdb->pool);

	if (slot == INDEX_POOL_NONE)
		return false;
	if (place(fdb, event, slot) != 0) {
		index_pool_release(&fdb->pool, slot);
		return false;
	}
	fdb->keys[slot] = event->key;
	if (fdb->ageing_s != 0)
		timers_set(&fdb->timers, slot,
			   clock_idle_deadline(fdb->clock, fdb->clock->tick, fdb->ageing_s));
	return true;
}

void
fdb_learn(struct fdb *fdb, const struct learn_event *event)
{
	uint64_t value;
	bool known = emoma_lookup(fdb->tables->table[fdb->table], &event->key, &value) == 0;

	if (known && (value & VALUE_LEARNED) == 0)
		return;
	if (known && port_of(value) == event->port) {
		tick_advance(&fdb->tables->fdb_seen[value >> VALUE_FDB_SHIFT], fdb->clock->tick);
	} else if (fdb->on_port[event->port] >= fdb->port_limit) {
		/* Flooding reaches a host that has moved; its old port does not. */
		if (known)
			forget(fdb, &event->key, value, CAUSE_DELETED);
		fdb->totals.refused++;
	} else if (known) {
		place(fdb, event, value >> VALUE_FDB_SHIFT);
		fdb->on_port[port_of(value)]--;
		fdb->totals.moved++;
	} else {
		fdb->totals.learned += add(fdb, event);
	}
}

bool
fdb_age_next(struct fdb *fdb)
{
	uint32_t slot;
	uint64_t value;

	if (!timers_pop(&fdb->timers, fdb->clock->tick, &slot))
		return false;

	uint32_t deadline = clock_idle_deadline(fdb->clock, last_seen(fdb, slot), fdb->ageing_s);

	if (deadline > fdb->clock->tick) {
		timers_set(&fdb->timers, slot, deadline);
	} else if (emoma_lookup(fdb->tables->table[fdb->table], &fdb->keys[slot], &value) == 0) {
		forget(fdb, &fdb->keys[slot], value, CAUSE_IDLE_TIMEOUT);
		fdb->totals.aged++;
	}
	return true;
}

bool
fdb_sweep(struct fdb *fdb, struct fdb_filter filter, unsigned slots, uint64_t *next,
	  uint64_t *forgotten)
{
	uint64_t value;

	for (; slots != 0 && *next < fdb->pool.touched; slots--) {
		const struct l2_key *key = &fdb->keys[(*next)++];

		if ((filter.vlan == ANY_VLAN || filter.vlan == ntohs(key->vlan)) &&
		    emoma_lookup(fdb->tables->table[fdb->table], key, &value) == 0 &&
		    (value & VALUE_LEARNED) != 0 && (filter.ports >> port_of(value) & 1)) {
			forget(fdb, key, value, CAUSE_FLUSHED);
			++*forgotten;
		}
	}
	return *next == fdb->pool.touched;
}

bool
fdb_forget_lost(struct fdb *fdb, unsigned slots)
{
	_Atomic uint64_t *reported = &fdb->tables->lost_links;

	if (fdb->lost_links == 0) {
		if (atomic_load_explicit(reported, memory_order_relaxed) == 0)
			return false;
		fdb->lost_links = atomic_exchange(reported, 0);
		fdb->next_swept = 0;
	}
	if (fdb_sweep(fdb, (struct fdb_filter){fdb->lost_links, ANY_VLAN}, slots, &fdb->next_swept,
		      &fdb->totals.lost))
		fdb->lost_links = 0;
	return true;
}

void
fdb_describe(const struct fdb *fdb, uint64_t value, struct rule_entry *entry)
{
	const struct clock *clock = fdb->clock;
	uint32_t seen = last_seen(fdb, value >> VALUE_FDB_SHIFT);

	entry->rule.port = port_of(value);
	entry->status.learned = true;
	entry->status.age = clock_seconds_since(clock, seen);
	if (fdb->ageing_s != 0)
		clock_tell_time_left(clock, clock_idle_deadline(clock, seen, fdb->ageing_s),
				     &entry->status);
}
