/* SPDX-License-Identifier: BSD-3-Clause */
/* Counts the users of each action, and finds an equal one through a chained hash table. */
#include "fwd/store/actions.h"

#include <string.h>

#include <rte_jhash.h>
#include <rte_random.h>

struct action_use {
	uint32_t rules;
	uint32_t next; /* in its chain */
};

size_t
actions_memory_size(uint32_t size)
{
	return size * (sizeof(struct action) + sizeof(struct action_use) + sizeof(uint32_t) +
		       INDEX_POOL_BYTES_PER_INDEX);
}

void
actions_init(struct actions *actions, struct arena *arena, uint32_t size, int node,
	     struct rte_rcu_qsbr *rcu)
{
	actions->items = arena_alloc(arena, size * sizeof(*actions->items), node);
	actions->uses = arena_alloc(arena, size * sizeof(*actions->uses), -1);
	actions->chains = arena_alloc(arena, size * sizeof(*actions->chains), -1);
	actions->seed = rte_rand();
	index_pool_init(&actions->pool, arena, size, rcu);
}

/* The link that names an equal action, or the 0 at the end of its chain. */
static uint32_t *
find_link(const struct actions *actions, const struct action *action)
{
	uint32_t hash = rte_jhash(action, sizeof(*action), actions->seed);
	uint32_t *link = &actions->chains[hash % actions->pool.most];

	while (*link != 0 &&
	       memcmp(&actions->items[*link - VALUE_FIRST_ACTION], action, sizeof(*action)) != 0)
		link = &actions->uses[*link - VALUE_FIRST_ACTION].next;
	return link;
}

static struct action
action_of(const struct rule *rule)
{
	return (struct action){rule->set, rule->flags & RULE_EDITS,
			       value_of_action(rule->action, rule->port)};
}

bool
actions_have(const struct actions *actions, const struct rule *rule)
{
	struct action action = action_of(rule);

	return *find_link(actions, &action) != 0;
}

uint32_t
actions_hold(struct actions *actions, const struct rule *rule)
{
	if (!rule_needs_action(rule))
		return value_of_action(rule->action, rule->port);

	struct action action = action_of(rule);
	uint32_t *link = find_link(actions, &action);

	if (*link == 0) {
		uint32_t index = index_pool_take(&actions->pool);

		actions->items[index] = action;
		actions->uses[index] = (struct action_use){0};
		*link = VALUE_FIRST_ACTION + index;
	}
	actions->uses[*link - VALUE_FIRST_ACTION].rules++;
	return *link;
}

void
actions_release(struct actions *actions, uint32_t value)
{
	if (value < VALUE_FIRST_ACTION)
		return;

	uint32_t index = value - VALUE_FIRST_ACTION;

	if (--actions->uses[index].rules == 0) {
		*find_link(actions, &actions->items[index]) = actions->uses[index].next;
		index_pool_release(&actions->pool, index);
	}
}

void
actions_describe(const struct actions *actions, uint32_t value, struct rule *rule)
{
	if (value >= VALUE_FIRST_ACTION) {
		const struct action *action = &actions->items[value - VALUE_FIRST_ACTION];

		rule->flags |= action->flags;
		rule->set = action->set;
		value = action->out;
	}
	if (value_is_group(value))
		rule->port = GROUP_FIRST + (value - VALUE_FIRST_GROUP);
	else if (value < PORTS_MAX)
		rule->port = value;
	else
		rule->action = value - VALUE_PORTS_END;
}
