/* SPDX-License-Identifier: BSD-3-Clause */
/* Hands out array indexes, and reuses one only when no worker can still be reading it. */
#ifndef FWD_STORE_INDEX_POOL_H
#define FWD_STORE_INDEX_POOL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fwd/store/placement.h"

struct rte_rcu_qsbr;

#define INDEX_POOL_NONE UINT32_MAX
#define INDEX_POOL_BYTES_PER_INDEX sizeof(uint32_t)

/* A released index goes through three lists, each named by its first index or INDEX_POOL_NONE. */
struct index_pool {
	struct rte_rcu_qsbr *rcu;
	uint32_t *next; /* the lists' links, apart from the items that workers read */
	uint32_t most; /* the indexes that arrays have address space for */
	uint32_t size; /* those that may be used; it can be raised up to `most` */
	uint32_t live;
	uint32_t touched; /* indexes from here up have never been used */
	uint32_t released;
	uint32_t cooling; /* waits for the grace period that `token` names */
	uint32_t free;
	uint32_t released_count, cooling_count;
	uint32_t released_last, cooling_last; /* the ends of those lists */
	uint64_t token;
};

/* Its size is 0 until it is widened. */
void index_pool_init(struct index_pool *pool, struct arena *arena, uint32_t most,
		     struct rte_rcu_qsbr *rcu);

static inline void
index_pool_widen(struct index_pool *pool, size_t size)
{
	if (size > pool->size)
		pool->size = size < pool->most ? size : pool->most;
}

/* INDEX_POOL_NONE if every index is live or within its grace period. */
uint32_t index_pool_try_take(struct index_pool *pool);

/* Whether taking so many could mean waiting for a grace period. It helps that along. */
bool index_pool_would_wait(struct index_pool *pool, size_t count);

/* Waits for a grace period if it must. The caller knows that live < size. */
uint32_t index_pool_take(struct index_pool *pool);

/* Nothing that a worker can newly reach may name the index. */
void index_pool_release(struct index_pool *pool, uint32_t index);

#endif
