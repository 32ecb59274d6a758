/* SPDX-License-Identifier: BSD-3-Clause */
/* The control lcore's time: ticks while running, and the wall clock for what outlives a run. */
#ifndef FWD_STORE_CLOCK_H
#define FWD_STORE_CLOCK_H

#include <stdint.h>

#include "fwd/os/monotonic.h"
#include "fwd/tables/tables.h"

#define US_PER_TICK (US_PER_SECOND / TICKS_PER_SECOND)

struct clock {
	int64_t origin_us; /* of the monotonic clock */
	int64_t run_us; /* since then */
	int64_t wall_us; /* since 1970, read at the same moment */
	uint32_t tick; /* starts at 1 */
	uint32_t first_tick; /* when packets began to flow */
	uint32_t stall_from; /* the last time that ticks were skipped */
	uint32_t stall_to;
};

void clock_init(struct clock *clock);
void clock_update(struct clock *clock);

/* The first tick that is not before `start_us` (wall clock) plus `seconds`. */
uint32_t clock_deadline(const struct clock *clock, int64_t start_us, uint32_t seconds);

/* The first tick at which something that a worker stamped `used` is sure to be that long idle. */
uint32_t clock_idle_deadline(const struct clock *clock, uint32_t used, uint32_t seconds);

#endif
