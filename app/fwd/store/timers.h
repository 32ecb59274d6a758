/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One timer for each index of a pool. Setting or clearing one is a store or two. Each group of
 * timers keeps a lower bound of its deadlines, so a pass reads only the groups that may be due.
 */
#ifndef FWD_STORE_TIMERS_H
#define FWD_STORE_TIMERS_H

#include <stdbool.h>
#include <stdint.h>

#include "fwd/store/placement.h"

#define TIMER_OFF 0
#define TIMER_BYTES_PER_INDEX sizeof(uint32_t)

struct timers {
	uint32_t *due; /* a tick, or TIMER_OFF */
	uint32_t *group_due;

	uint32_t groups_touched;
	uint32_t running; /* how many timers are set */
	uint32_t cursor; /* the next index that the pass looks at */
	uint32_t pass_tick; /* the tick at which the pass began */
};

void timers_init(struct timers *timers, struct arena *arena, uint32_t size);

void timers_set(struct timers *timers, uint32_t index, uint32_t due);

/* Turns off one timer that is due and names it, or returns false when none is left for `now`. */
bool timers_pop(struct timers *timers, uint32_t now, uint32_t *index);

#endif
