/* SPDX-License-Identifier: BSD-3-Clause */
/* Turns what a rule does into a table value and back. Rules with equal rewrites share an action. */
#ifndef FWD_STORE_ACTIONS_H
#define FWD_STORE_ACTIONS_H

#include "fwd/store/index_pool.h"
#include "fwd/tables/tables.h"
#include "rule/room.h"

#define ACTIONS_MAX (VALUE_FIRST_RECORD - VALUE_FIRST_ACTION)

struct actions {
	struct action *items;
	struct action_use *uses;
	uint32_t *chains; /* a hash table of values; 0 ends a chain */
	uint32_t seed;
	struct index_pool pool;
};

size_t actions_memory_size(uint32_t size);
void actions_init(struct actions *actions, struct arena *arena, uint32_t size, int node,
		  struct rte_rcu_qsbr *rcu);

/* Whether some rule has the action that this one needs. */
bool actions_have(const struct actions *actions, const struct rule *rule);

/* A value below VALUE_FIRST_RECORD. If the rule rewrites, the pool must have room. */
uint32_t actions_hold(struct actions *actions, const struct rule *rule);
void actions_release(struct actions *actions, uint32_t value);

/* Fills in the action, the port and the rewrites of a rule in which they are zero. */
void actions_describe(const struct actions *actions, uint32_t value, struct rule *rule);

#endif
