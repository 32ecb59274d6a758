/* SPDX-License-Identifier: BSD-3-Clause */
/* Tells the control lcore up to which tick a worker has seen the traffic. */
#include "fwd/datapath/watermark.h"

#include <rte_common.h>

void
watermark_init(struct watermark *watermark, _Atomic uint32_t *caught_up, uint32_t now)
{
	*watermark = (struct watermark){.caught_up = caught_up, .began = now, .looked = now};
}

/*
 * A backlog after a stall means that a queue may have overflowed, with the only packets of some
 * rules. Those get as long as the stall lasted to show that they are in use.
 */
static void
hold_after_stall(struct watermark *watermark, bool busy, uint32_t now)
{
	/* A stall just after an empty round shows one reading before its backlog does. */
	uint32_t gap = now - watermark->looked, stall = RTE_MAX(gap, watermark->gap);

	if (busy && stall > WATERMARK_STALL_TICKS) {
		uint32_t until = now + RTE_MIN(stall, (uint32_t)WATERMARK_MAX_HOLD_TICKS);

		watermark->held_until = RTE_MAX(watermark->held_until, until);
	}
	watermark->gap = gap;
	watermark->looked = now;
}

void
watermark_look(struct watermark *watermark, bool busy, uint32_t now)
{
	hold_after_stall(watermark, busy, now);
	if (busy && watermark->rounds < WATERMARK_DRAINING_ROUNDS)
		return;
	/* Pairs with the acquire in clock_update(), which then sees the stamps. */
	if (watermark->began >= watermark->held_until &&
	    atomic_load_explicit(watermark->caught_up, memory_order_relaxed) != watermark->began)
		atomic_store_explicit(watermark->caught_up, watermark->began, memory_order_release);
	watermark->began = now;
	watermark->rounds = 0;
}
