/* SPDX-License-Identifier: BSD-3-Clause */
/* Index lists with one RCU token for a whole list, so that a release costs no atomic operation. */
#include "fwd/store/index_pool.h"

#include <unistd.h>

#include <rte_rcu_qsbr.h>

#define GRACE_POLL_US 50
/* Starting a grace period costs every worker a cache miss, so it waits for this many indexes. */
#define COOLING_BATCH 64

void
index_pool_init(struct index_pool *pool, struct arena *arena, uint32_t most,
		struct rte_rcu_qsbr *rcu)
{
	*pool = (struct index_pool){
		.rcu = rcu,
		.next = arena_alloc(arena, most * INDEX_POOL_BYTES_PER_INDEX, -1),
		.most = most,
		.released = INDEX_POOL_NONE,
		.cooling = INDEX_POOL_NONE,
		.free = INDEX_POOL_NONE,
	};
}

/*
 * Runs before the free list is empty. Otherwise each grace period would be bridged with untouched
 * indexes, and resident memory would creep up under steady churn.
 */
static void
refill(struct index_pool *pool, bool urgent)
{
	if (pool->cooling == INDEX_POOL_NONE &&
	    pool->released_count >= (urgent ? 1 : COOLING_BATCH)) {
		pool->cooling = pool->released;
		pool->cooling_last = pool->released_last;
		pool->cooling_count = pool->released_count;
		pool->released = INDEX_POOL_NONE;
		pool->released_count = 0;
		pool->token = rte_rcu_qsbr_start(pool->rcu);
	}
	if (pool->cooling != INDEX_POOL_NONE && rte_rcu_qsbr_check(pool->rcu, pool->token, false)) {
		pool->next[pool->cooling_last] = pool->free;
		pool->free = pool->cooling;
		pool->cooling = INDEX_POOL_NONE;
		pool->cooling_count = 0;
	}
}

bool
index_pool_would_wait(struct index_pool *pool, size_t count)
{
	uint32_t resting = pool->released_count + pool->cooling_count;

	if (resting == 0 || pool->live + resting + count <= pool->size)
		return false;
	refill(pool, true);
	return true;
}

uint32_t
index_pool_try_take(struct index_pool *pool)
{
	refill(pool, pool->free == INDEX_POOL_NONE);

	/* Used indexes come first, so that resident memory follows the rules that are there. */
	uint32_t index = pool->free;

	if (index != INDEX_POOL_NONE)
		pool->free = pool->next[index];
	else if (pool->touched < pool->size)
		index = pool->touched++;
	else
		return INDEX_POOL_NONE;
	pool->live++;
	return index;
}

uint32_t
index_pool_take(struct index_pool *pool)
{
	uint32_t index;

	/* Sleep rather than spin: the worker we wait for may need this CPU. */
	while ((index = index_pool_try_take(pool)) == INDEX_POOL_NONE)
		usleep(GRACE_POLL_US);
	return index;
}

void
index_pool_release(struct index_pool *pool, uint32_t index)
{
	if (pool->released_count++ == 0)
		pool->released_last = index;
	pool->next[index] = pool->released;
	pool->released = index;
	pool->live--;
}
