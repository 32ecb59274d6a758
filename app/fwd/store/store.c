/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Changes rules, one at a time or in groups. What a value names is let go only after the value has
 * been replaced.
 */
#include "fwd/store/store.h"

#include <rte_rcu_qsbr.h>

#define SEEN_BITS 12

/* Changes to one table, and to prefixes of one length, for one call of emoma_change_many(). */
struct group {
	enum table_id table;
	unsigned count;
	const struct rule *rules[EMOMA_MAX_BURST];
	struct emoma_change changes[EMOMA_MAX_BURST];
};

static bool
group_takes(const struct group *group, const struct rule *rule)
{
	return group->count == 0 ||
	       (group->count < EMOMA_MAX_BURST && group->table == rule->table &&
		rule_host_bits(rule) == rule_host_bits(group->rules[0]));
}

static void
group_add(struct group *group, const struct rule *rule, enum emoma_change_kind kind, uint64_t value)
{
	group->table = rule->table;
	group->rules[group->count] = rule;
	group->changes[group->count++] =
		(struct emoma_change){.key = &rule->key, .value = value, .kind = kind};
}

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
hold_action(struct store *store, const struct rule *rule)
{
	if (rule->flags & RULE_IN_PORT && !store->tables.has_in_ports)
		store->tables.has_in_ports = true;
	return actions_hold(&store->actions, rule);
}

static uint32_t
hold_value(struct store *store, const struct rule *rule, int64_t added_us)
{
	uint32_t action = hold_action(store, rule);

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

/* Follows the insert of a new match, whose result is given. Returns whether the rule is in force.
 */
static bool
settle_insert(struct store *store, const struct rule *rule, uint32_t value, int result)
{
	if (result == 0 && prefixes_add(&store->prefixes, rule))
		return true;
	if (result == 0)
		emoma_delete(store->tables.table[rule->table], &rule->key);
	release_value(store, rule->table, value);
	return false;
}

/* Returns the table's result. */
static int
store_insert(struct store *store, const struct rule *rule, uint32_t value)
{
	store->rules[rule->table]++;
	prefixes_announce(&store->prefixes, rule);
	return emoma_insert(store->tables.table[rule->table], &rule->key, value);
}

static size_t
group_apply(struct store *store, struct group *group)
{
	if (group->count == 0)
		return 0;
	prefixes_announce(&store->prefixes, group->rules[0]);
	for (unsigned i = 0; i < group->count && group->changes[i].kind == EMOMA_DELETE; i++)
		prefixes_withdraw(&store->prefixes, group->rules[i]);
	return emoma_change_many(store->tables.table[group->table], group->changes, group->count);
}

/*
 * Gathers new rules from `*next` on. It stops before a match that may be in the group already,
 * since there may be no record or action to spare for that.
 */
static void
gather_new(struct store *store, struct group *group, const struct rule **next,
	   const struct rule *end, int64_t added_us)
{
	uint64_t seen[RTE_BIT64(SEEN_BITS) / 64] = {0}, old;

	group->count = 0;
	for (; *next < end && group_takes(group, *next); ++*next) {
		const struct rule *rule = *next;
		unsigned bit = rule_match_hash(rule) >> (64 - SEEN_BITS);

		if (seen[bit / 64] >> bit % 64 & 1)
			return;
		if (end - rule > PREFETCH_AHEAD)
			store_prefetch(store, rule + PREFETCH_AHEAD);
		if (store_find(store, rule, &old))
			continue;
		seen[bit / 64] |= RTE_BIT64(bit % 64);
		group_add(group, rule, EMOMA_INSERT, hold_value(store, rule, added_us));
		store->rules[rule->table]++;
	}
}

size_t
store_insert_new(struct store *store, const struct rule rules[], size_t count, int64_t added_us,
		 bool is_new[])
{
	size_t refused = count;
	struct group group = {0};

	memset(is_new, 0, count * sizeof(*is_new));
	for (const struct rule *next = rules; next < rules + count && refused == count;) {
		gather_new(store, &group, &next, rules + count, added_us);
		group_apply(store, &group);
		for (unsigned i = 0; i < group.count; i++) {
			size_t index = group.rules[i] - rules;

			is_new[index] = settle_insert(store, group.rules[i], group.changes[i].value,
						      group.changes[i].result);
			if (!is_new[index])
				refused = RTE_MIN(refused, index);
		}
	}
	return refused;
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

	prefixes_announce(&store->prefixes, rule);
	if (tracked && rule->flags & RULE_COUNT) {
		tracking_release(store, rule->table, old);
		records_update(&store->records, old, rule, hold_action(store, rule), added_us);
		store->rules[rule->table]++;
	} else if (!tracked && value_names_record(old) && rule_needs_record(rule)) {
		uint32_t old_action = records_action(&store->records, old);

		records_update(&store->records, old, rule, hold_action(store, rule), added_us);
		actions_release(&store->actions, old_action);
	} else {
		/* The key has its cell already, so this cannot be refused. */
		store_insert(store, rule, hold_value(store, rule, added_us));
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
	if (found) {
		store_replace(store, rule, added_us, old);
		return REFUSAL_NONE;
	}

	uint32_t value = hold_value(store, rule, added_us);

	return settle_insert(store, rule, value, store_insert(store, rule, value))
		       ? REFUSAL_NONE
		       : REFUSAL_NO_CELL;
}

void
store_restart_timeouts(struct store *store, const struct rule *rule, int64_t added_us)
{
	uint64_t value;

	if (store_find(store, rule, &value) && value_names_record(value))
		records_restart(&store->records, value, added_us);
}

/* Empties a group of deletes. Returns how many of its matches were there. */
static size_t
remove_group(struct store *store, struct group *group, enum event_cause why)
{
	size_t removed = group->count - group_apply(store, group);

	for (unsigned i = 0; i < group->count; i++) {
		if (group->changes[i].result == 0) {
			prefixes_forget(&store->prefixes, group->rules[i]);
			emit_event(store, group->rules[i], group->changes[i].value, why);
			release_value(store, group->table, group->changes[i].value);
		}
	}
	group->count = 0;
	return removed;
}

size_t
store_remove_all(struct store *store, const struct rule matches[], size_t count,
		 enum event_cause why)
{
	struct group group;
	size_t removed = 0;

	group.table = group.count = 0;
	for (size_t i = 0; i < count; i++) {
		if (!group_takes(&group, &matches[i]))
			removed += remove_group(store, &group, why);
		group_add(&group, &matches[i], EMOMA_DELETE, 0);
	}
	return removed + remove_group(store, &group, why);
}

bool
store_remove(struct store *store, const struct rule *match, enum event_cause why)
{
	return store_remove_all(store, match, 1, why) != 0;
}

static bool
is_present(const struct store *store, const struct rule_entry *entry)
{
	struct rule_entry present = {0};
	uint64_t value;

	if (!store_find(store, &entry->rule, &value) || !value_names_record(value))
		return false;
	records_describe(&store->records, value, &present);
	return present.added_us == entry->added_us;
}

size_t
store_expire(struct store *store, const struct rule_entry expired[], size_t count,
	     enum event_cause why)
{
	struct group group;
	size_t removed = 0;

	group.table = group.count = 0;
	for (size_t i = 0; i < count; i++) {
		if (i + PREFETCH_AHEAD < count)
			store_prefetch(store, &expired[i + PREFETCH_AHEAD].rule);
		if (!group_takes(&group, &expired[i].rule))
			removed += remove_group(store, &group, why);
		if (is_present(store, &expired[i]))
			group_add(&group, &expired[i].rule, EMOMA_DELETE, 0);
	}
	return removed + remove_group(store, &group, why);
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
	FOR_EACH_BIT(id, rule_port_fields(&entry.rule)) {
		if (!port_is_group(RULE_PORT(&entry.rule, id)))
			search->ports |= UINT64_C(1) << RULE_PORT(&entry.rule, id);
	}
	search->ports |= entry.rule.set.in_ports;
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
