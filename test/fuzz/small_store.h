/* SPDX-License-Identifier: BSD-3-Clause */
/* A store that is quickly full, shared by the runs of one target. */
#ifndef TEST_FUZZ_SMALL_STORE_H
#define TEST_FUZZ_SMALL_STORE_H

#include "fuzz.h"
#include "fwd/control/apply.h"

#define SMALL_CAPACITY 4
#define SMALL_PORT_MASK 0x3

static const struct options small_options = {
	.capacity = {[0 ... TABLE_COUNT] = SMALL_CAPACITY},
};

/* Checks what the last run left, and gives the store back empty. */
static inline struct store *
small_store(void)
{
	static struct store *store;
	const struct store_params params = {&small_options, SMALL_PORT_MASK, 2, 1, {.node = -1}};
	struct request flush = {.op = OP_FLUSH, .flush.cursor.tables = ALL_TABLES};

	REQUIRE(store != NULL || store_create(&store, &params) == 0);
	for (int table = 0; table < TABLE_COUNT; table++) {
		REQUIRE(store->rules[table] == emoma_count(store->tables.table[table]));
		REQUIRE(store->rules[table] <= SMALL_CAPACITY);
	}
	while (!apply_request(store, &flush))
		continue;
	REQUIRE(store_rule_count(store) + store->actions.pool.live + store->records.pool.live == 0);
	return store;
}

#endif
