/* SPDX-License-Identifier: BSD-3-Clause */
/* Index lists with one RCU token for a whole list, so that a release costs no atomic operation. */
#include "fwd/control/pool.h"

#include <errno.h>
#include <unistd.h>

#include <rte_rcu_qsbr.h>

#include "fwd/control/memory.h"

#define GRACE_POLL_US 50
/* Starting a grace period costs every worker a cache miss, so it waits for this many indexes. */
#define COOLING_BATCH 64

int
pool_init(struct pool *pool, uint32_t size, struct rte_rcu_qsbr *rcu)
{
	*pool = (struct pool){
		.rcu = rcu,
		.next = sparse_alloc(size * POOL_BYTES_PER_INDEX, -1),
		.size = size,
		.released = POOL_NONE,
		.cooling = POOL_NONE,
		.free = POOL_NONE,
	};
	return pool->next != NULL ? 0 : -ENOMEM;
}

void
pool_destroy(struct pool *pool)
{
	sparse_free(pool->next, pool->size * POOL_BYTES_PER_INDEX);
}

/*
 * Runs before the free list is empty. Otherwise each grace period would be bridged with untouched
 * indexes, and resident memory would creep up under steady churn.
 */
static void
refill(struct pool *pool)
{
	if (pool->cooling == POOL_NONE &&
	    pool->released_count >= (pool->free == POOL_NONE ? 1 : COOLING_BATCH)) {
		pool->cooling = pool->released;
		pool->cooling_last = pool->released_last;
		pool->released = POOL_NONE;
		pool->released_count = 0;
		pool->token = rte_rcu_qsbr_start(pool->rcu);
	}
	if (pool->cooling != POOL_NONE && rte_rcu_qsbr_check(pool->rcu, pool->token, false)) {
		pool->next[pool->cooling_last] = pool->free;
		pool->free = pool->cooling;
		pool->cooling = POOL_NONE;
	}
}

uint32_t
pool_try_take(struct pool *pool)
{
	refill(pool);

	/* Used indexes come first, so that resident memory follows the rules that are there. */
	uint32_t index = pool->free;

	if (index != POOL_NONE)
		pool->free = pool->next[index];
	else if (pool->touched < pool->size)
		index = pool->touched++;
	else
		return POOL_NONE;
	pool->live++;
	return index;
}

uint32_t
pool_take(struct pool *pool)
{
	uint32_t index;

	/* Sleep rather than spin: the worker we wait for may need this CPU. */
	while ((index = pool_try_take(pool)) == POOL_NONE)
		usleep(GRACE_POLL_US);
	return index;
}

void
pool_release(struct pool *pool, uint32_t index)
{
	if (pool->released_count++ == 0)
		pool->released_last = index;
	pool->next[index] = pool->released;
	pool->released = index;
	pool->live--;
}
