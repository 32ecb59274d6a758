/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * How far a worker has got with the traffic. Idle time is counted only up to there, so that no rule
 * or host idles out while its packets wait for a worker that has no CPU.
 */
#ifndef FWD_DATAPATH_WATERMARK_H
#define FWD_DATAPATH_WATERMARK_H

#include "fwd/tables/tables.h"

/*
 * A round of polling counts as the most bursts that one queue gave in it. So many busy rounds in a
 * row are a backlog. A busy worker reads the clock only that often.
 */
#define WATERMARK_BACKLOG_ROUNDS 4

/* In so many rounds a queue gives up all that it held before them, even at 32 packets a burst. */
#define WATERMARK_DRAINING_ROUNDS 1024

/* More than this between two readings of the clock is a stall. */
#define WATERMARK_STALL_TICKS 3
#define WATERMARK_MAX_HOLD_TICKS (10 * TICKS_PER_SECOND)

struct watermark {
	_Atomic uint32_t *caught_up; /* see struct published_watermark */
	uint32_t began; /* the tick up to which the present rounds take every packet */
	unsigned rounds; /* the busy ones since then */
	uint32_t looked; /* when the clock was last read */
	uint32_t gap; /* the ticks between that reading and the one before */
	uint32_t held_until;
};

void watermark_init(struct watermark *watermark, _Atomic uint32_t *caught_up, uint32_t now);

/* For every round of polling. If it returns true, call watermark_look(). */
static inline bool
watermark_count_round(struct watermark *watermark, unsigned bursts)
{
	unsigned since_look = watermark->rounds % WATERMARK_BACKLOG_ROUNDS;

	watermark->rounds += bursts;
	return bursts == 0 || since_look + bursts >= WATERMARK_BACKLOG_ROUNDS;
}

void watermark_look(struct watermark *watermark, bool busy, uint32_t now);

#endif
