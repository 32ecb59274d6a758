/* SPDX-License-Identifier: BSD-3-Clause */
/* Tells the control lcore up to which tick a worker has seen the traffic. */
#include "fwd/datapath/pace.h"

#include <rte_common.h>

void
pace_init(struct pace *pace, _Atomic uint32_t *caught_up, uint32_t now)
{
	*pace = (struct pace){.caught_up = caught_up, .began = now, .looked = now};
}

/*
 * A backlog after a stall means that a queue may have overflowed, with the only packets of some
 * rules. Those get as long as the stall lasted to show that they are in use.
 */
static void
hold_after_stall(struct pace *pace, bool busy, uint32_t now)
{
	/* A stall just after an empty round shows one reading before its backlog does. */
	uint32_t gap = now - pace->looked, stall = RTE_MAX(gap, pace->gap);

	if (busy && stall > PACE_STALL_TICKS) {
		uint32_t until = now + RTE_MIN(stall, (uint32_t)PACE_MAX_HOLD_TICKS);

		pace->held_until = RTE_MAX(pace->held_until, until);
	}
	pace->gap = gap;
	pace->looked = now;
}

void
pace_look(struct pace *pace, bool busy, uint32_t now)
{
	hold_after_stall(pace, busy, now);
	if (busy && pace->rounds < PACE_DRAINING_ROUNDS)
		return;
	/* Pairs with the acquire in clock_update(), which then sees the stamps. */
	if (pace->began >= pace->held_until &&
	    atomic_load_explicit(pace->caught_up, memory_order_relaxed) != pace->began)
		atomic_store_explicit(pace->caught_up, pace->began, memory_order_release);
	pace->began = now;
	pace->rounds = 0;
}
