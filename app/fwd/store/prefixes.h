/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Keeps the tries of the address tables. A trie never names a prefix that its table lacks. Each
 * function does nothing for a rule of another kind of table.
 */
#ifndef FWD_STORE_PREFIXES_H
#define FWD_STORE_PREFIXES_H

#include "fwd/store/index_pool.h"
#include "fwd/tables/tables.h"

/* The most nodes, and the most tails, of all tries together. */
#define TRIE_ITEMS_MAX (UINT32_C(1) << 25)

struct prefixes {
	struct tables *tables;
	struct index_pool nodes, tails;
	struct root_use *uses[TABLE_COUNT];
	uint16_t *block_rules[TABLE_COUNT]; /* how many rules reach into each block */
	uint8_t last_host_bits[TABLE_COUNT]; /* of the latest change */
};

size_t prefixes_memory_size(uint32_t size);
void prefixes_init(struct prefixes *prefixes, struct arena *arena, uint32_t size, int node,
		   struct tables *tables);

/* The most that the tries can have in memory now, if only this table is in use. */
size_t prefixes_memory_used(const struct prefixes *prefixes, enum table_id table);

/* Comes before any change to the rule with this match. */
void prefixes_announce(struct prefixes *prefixes, const struct rule *match);

/* After a new match has gone into its table. Returns false if the tries are full. */
bool prefixes_add(struct prefixes *prefixes, const struct rule *match);

/* Before a match is deleted from its table, whether it is there or not. */
void prefixes_withdraw(struct prefixes *prefixes, const struct rule *match);

/* After it has been deleted, if it was there. */
void prefixes_forget(struct prefixes *prefixes, const struct rule *match);

#endif
