/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Waits for the workers to leave a port's driver, before something that they use there is freed. A
 * worker that is stuck in another port's driver, or anywhere else, is not waited for.
 */
#ifndef FWD_DRIVERS_QUIESCE_H
#define FWD_DRIVERS_QUIESCE_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include <rte_common.h>

#define QUIESCE_PORT_BITS UINT64_C(0xff)

/* Which port's driver one worker is in. Only that worker writes it. */
struct quiesce_mark {
	/* The port that it is in, plus 1, or 0. The higher bits count its visits. */
	_Atomic uint64_t place;
	bool needs_fence; /* the kernel cannot put a barrier into the worker from outside */
} __rte_cache_aligned;

/* For each worker, before any runs. */
struct quiesce_mark *quiesce_mark_for(unsigned worker);

/* Either the worker then sees what a waiter stored before waiting, or the waiter waits for it. */
static inline void
quiesce_enter(struct quiesce_mark *mark, uint16_t port)
{
	uint64_t place = atomic_load_explicit(&mark->place, memory_order_relaxed);

	atomic_store_explicit(&mark->place, (place | QUIESCE_PORT_BITS) + 1 + port + 1,
			      memory_order_release);
	/*
	 * Pairs with the barrier in quiesce_wait(). Without it the worker could read that the port
	 * is in use while its mark is not yet visible, and the waiter would free the port under it.
	 */
	if (mark->needs_fence)
		atomic_thread_fence(memory_order_seq_cst);
	else
		atomic_signal_fence(memory_order_seq_cst);
}

/* The release pairs with the acquire in quiesce_wait(). */
static inline void
quiesce_leave(struct quiesce_mark *mark)
{
	uint64_t place = atomic_load_explicit(&mark->place, memory_order_relaxed);

	atomic_store_explicit(&mark->place, place & ~QUIESCE_PORT_BITS, memory_order_release);
}

/* Returns once each worker that is in one of these ports has left it. Not for a worker. */
void quiesce_wait(uint64_t ports);

#endif
