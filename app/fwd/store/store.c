/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Changes one rule at a time. What a value names is let go only after the value has been replaced.
 */
#include "fwd/store/store.h"

#include <rte_rcu_qsbr.h>

void
store_publish(struct store *store)
{
	struct tables *tables = &store->tables;
	uint32_t in_use = 0;

	for (int table = 0; table < TABLE_COUNT; table++)
		in_use |= (uint32_t)(emoma_count(tables->table[table]) != 0) << table;
	in_use &= ~store->hidden;

	/* Workers read this for every burst, so an idle store would cost them a cache miss. */
	if (atomic_load(&tables->in_use) != in_use)
		atomic_store(&tables->in_use, in_use);
	if (tables->learn_ring != NULL)
		fdb_publish_full(&store->fdb, store_can_learn_more(store, store->fdb.table));
	if (tables->flow_rings != NULL)
		tracking_publish_full(store);
}

size_t
store_rule_count(const struct store *store)
{
	size_t count = 0;

	FOR_EACH_BIT(table, ALL_TABLES)
		count += store->rules[table];
	return count;
}

static uint32_t
hold_value(struct store *store, const struct rule *rule, int64_t added_us)
{
	uint32_t action = actions_hold(&store->actions, rule);

	return rule_needs_record(rule) ? records_take(&store->records, rule, action, added_us)
				       : action;
}

static void
release_value(struct store *store, enum table_id table, uint64_t value)
{
	if (value & VALUE_LEARNED) {
		fdb_release(&store->fdb, value);
		return;
	}
	if (store_is_tracked(store, value)) {
		tracking_release(store, table, value);
		records_release(&store->records, value);
		return;
	}
	if (value_names_record(value)) {
		records_release(&store->records, value);
		value = records_action(&store->records, value);
	}
	actions_release(&store->actions, value);
	store->rules[table]--;
}

int
store_insert(struct store *store, const struct rule *rule, int64_t added_us)
{
	uint32_t value = hold_value(store, rule, added_us);
	int result = emoma_insert(store->tables.table[rule->table], &rule->key, value);

	store->rules[rule->table]++;
	if (result != 0)
		release_value(store, rule->table, value);
	return result;
}

/* For an entry that has just left its table. */
static void
emit_event(struct store *store, const struct rule *match, uint64_t value, enum event_cause why)
{
	struct store_event *event =
		store_events_add(&store->events, why, store_is_tracked(store, value));

	if (event == NULL)
		return;
	store_describe(store, match->table, &match->key, value, &event->entry);
	if (event->entry.rule.flags & RULE_COUNT)
		store_event_await_counters(&store->events, event,
					   record_of(&store->records, value));
}

void
store_replace(struct store *store, const struct rule *rule, int64_t added_us, uint64_t old)
{
	bool tracked = store_is_tracked(store, old);

	if (tracked && rule->flags & RULE_COUNT) {
		tracking_release(store, rule->table, old);
		records_update(&store->records, old, rule, actions_hold(&store->actions, rule),
			       added_us);
		store->rules[rule->table]++;
	} else if (!tracked && value_names_record(old) && rule_needs_record(rule)) {
		uint32_t old_action = records_action(&store->records, old);

		records_update(&store->records, old, rule, actions_hold(&store->actions, rule),
			       added_us);
		actions_release(&store->actions, old_action);
	} else {
		/* The key has its cell already, so this cannot be refused. */
		store_insert(store, rule, added_us);
		/* A rule that does not count cannot keep the flow's counts, so they are told. */
		if (tracked)
			emit_event(store, rule, old, CAUSE_DELETED);
		release_value(store, rule->table, old);
	}
}

enum refusal
store_put(struct store *store, const struct rule *rule, int64_t added_us)
{
	struct room taken = store_taken(store), limits = store_limits(store);
	uint64_t old;
	bool found = store_find(store, rule, &old);

	if (!port_mask_allows(store->port_mask, rule))
		return REFUSAL_UNKNOWN_PORT;
	store_count_need(store, rule, found ? &old : NULL, &taken);

	enum refusal refusal = refusal_of_shortage(room_shortage(&taken, &limits));

	if (refusal != REFUSAL_NONE)
		return refusal;
	if (store_resize_now(store, rule->table,
			     store_capacity_for(store, rule->table, taken.rules[rule->table])) != 0)
		return REFUSAL_NO_TABLE_MEMORY;
	if (found)
		store_replace(store, rule, added_us, old);
	else if (store_insert(store, rule, added_us) != 0)
		return REFUSAL_NO_CELL;
	return REFUSAL_NONE;
}

void
store_restart_timeouts(struct store *store, const struct rule *rule, int64_t added_us)
{
	uint64_t value;

	if (store_find(store, rule, &value) && value_names_record(value))
		records_restart(&store->records, value, added_us);
}

bool
store_remove(struct store *store, const struct rule *match, enum event_cause why)
{
	uint64_t value;

	if (!store_find(store, match, &value))
		return false;
	emoma_delete(store->tables.table[match->table], &match->key);
	emit_event(store, match, value, why);
	release_value(store, match->table, value);
	return true;
}

size_t
store_remove_all(struct store *store, const struct rule matches[], size_t count,
		 enum event_cause why)
{
	size_t removed = 0;

	for (size_t i = 0; i < count; i++) {
		if (i + PREFETCH_AHEAD < count)
			store_prefetch(store, &matches[i + PREFETCH_AHEAD]);
		removed += store_remove(store, &matches[i], why);
	}
	return removed;
}

bool
store_expire(struct store *store, const struct rule_entry *expired, enum event_cause why)
{
	struct rule_entry present = {0};
	uint64_t value;

	if (!store_find(store, &expired->rule, &value) || !value_names_record(value))
		return false;
	records_describe(&store->records, value, &present);
	return present.added_us == expired->added_us && store_remove(store, &expired->rule, why);
}

void
store_describe(const struct store *store, enum table_id table, const void *key, uint64_t value,
	       struct rule_entry *out)
{
	*out = (struct rule_entry){.rule.table = table};
	memcpy(&out->rule.key, key, table_key_size(table));
	if (value & VALUE_LEARNED) {
		fdb_describe(&store->fdb, value, out);
		return;
	}
	if (!value_names_record(value)) {
		actions_describe(&store->actions, value, &out->rule);
		return;
	}
	records_describe(&store->records, value, out);
	if (store_is_tracked(store, value))
		tracking_describe(store, value, out);
	else
		actions_describe(&store->actions, records_action(&store->records, value),
				 &out->rule);
}

void
store_get(const struct store *store, const struct rule *match, struct found_entry *out)
{
	uint64_t value;

	out->found = store_find(store, match, &value);
	if (out->found)
		store_describe(store, match->table, &match->key, value, &out->entry);
}

struct port_search {
	const struct store *store;
	enum table_id table;
	uint64_t ports;
};

static int
note_port(const void *key, uint64_t value, void *context)
{
	struct port_search *search = context;
	struct rule_entry entry;

	store_describe(search->store, search->table, key, value, &entry);
	FOR_EACH_BIT(id, rule_port_fields(&entry.rule))
		search->ports |= UINT64_C(1) << RULE_PORT(&entry.rule, id);
	return 0;
}

uint64_t
store_ports_named(const struct store *store)
{
	struct port_search search = {.store = store};

	for (search.table = 0; search.table < TABLE_COUNT; search.table++)
		emoma_foreach(store->tables.table[search.table], note_port, &search);
	return search.ports;
}
