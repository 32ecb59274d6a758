/* SPDX-License-Identifier: BSD-3-Clause */
/* Converts between the wall clock, the monotonic clock and ticks, never rounding a timeout down. */
#include "fwd/store/clock.h"

#include <rte_common.h>

void
clock_init(struct clock *clock)
{
	*clock = (struct clock){.origin_us = monotonic_us(), .tick = 1};
	clock_update(clock);
}

void
clock_update(struct clock *clock)
{
	uint32_t before = clock->tick;

	clock->wall_us = clock_read_us(CLOCK_REALTIME);
	clock->run_us = monotonic_us() - clock->origin_us;
	clock->tick = 1 + clock->run_us / US_PER_TICK;
	if (clock->tick > before + 1) {
		clock->stall_from = before;
		clock->stall_to = clock->tick;
	}
}

uint32_t
clock_deadline(const struct clock *clock, int64_t start_us, uint32_t seconds)
{
	/* A wall clock that has gone back must not lengthen the timeout. */
	int64_t passed_us = start_us < clock->wall_us ? clock->wall_us - start_us : 0;
	int64_t left_us = seconds * US_PER_SECOND - passed_us;

	if (left_us <= 0)
		return clock->tick;
	return 1 + (clock->run_us + left_us + US_PER_TICK - 1) / US_PER_TICK;
}

uint32_t
clock_idle_deadline(const struct clock *clock, uint32_t used, uint32_t seconds)
{
	/* While the tick stood still, workers went on stamping fresh packets with it. */
	if (used == clock->stall_from)
		used = clock->stall_to;
	return RTE_MAX(used, clock->first_tick) + seconds * TICKS_PER_SECOND + 1;
}
