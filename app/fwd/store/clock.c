/* SPDX-License-Identifier: BSD-3-Clause */
/* Converts between the wall clock, the monotonic clock and ticks, never rounding a timeout down. */
#include "fwd/store/clock.h"

#include <rte_common.h>

void
clock_init(struct clock *clock, struct tables *tables, unsigned workers)
{
	tables->origin_us = monotonic_us();
	*clock = (struct clock){.tables = tables, .workers = workers};
	clock_update(clock);
}

void
clock_update(struct clock *clock)
{
	clock->wall_us = clock_read_us(CLOCK_REALTIME);
	clock->run_us = monotonic_us() - clock->tables->origin_us;
	clock->tick = 1 + clock->run_us / US_PER_TICK;
	if (clock->traffic_tick == clock->tick)
		return;
	clock->traffic_tick = clock->tick;
	for (unsigned i = 0; i < clock->workers; i++) {
		uint32_t caught_up = atomic_load_explicit(&clock->tables->watermarks[i].caught_up,
							  memory_order_acquire);

		if (caught_up != 0 && caught_up < clock->traffic_tick)
			clock->traffic_tick = caught_up;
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
	return 2 + (clock->run_us + left_us) / US_PER_TICK;
}

uint32_t
clock_idle_deadline(const struct clock *clock, uint32_t used, uint32_t seconds)
{
	uint32_t deadline = RTE_MAX(used, clock->first_tick) + seconds * TICKS_PER_SECOND + 1;

	return deadline <= clock->traffic_tick ? deadline : RTE_MAX(deadline, clock->tick + 1);
}

uint32_t
clock_seconds_since(const struct clock *clock, uint32_t tick)
{
	return (RTE_MAX(clock->tick, tick) - tick) / TICKS_PER_SECOND;
}

void
clock_tell_time_left(const struct clock *clock, uint32_t deadline, struct rule_status *status)
{
	status->has_time_left = true;
	status->time_left = (RTE_MAX(deadline, clock->tick) - clock->tick) / TICKS_PER_SECOND;
}
