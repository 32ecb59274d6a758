/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds due timers by one pass a tick, which can be left and taken up again at any point. */
#include "fwd/store/timers.h"

#define GROUP_SIZE 256

void
timers_init(struct timers *timers, struct arena *arena, uint32_t size)
{
	size_t groups = size / GROUP_SIZE + 1;

	*timers = (struct timers){
		.due = arena_alloc(arena, groups * GROUP_SIZE * sizeof(uint32_t), -1),
		.group_due = arena_alloc(arena, groups * sizeof(uint32_t), -1),
	};
}

/* Subtracting 1 turns TIMER_OFF into the latest of all ticks. */
static bool
earlier(uint32_t a, uint32_t b)
{
	return a - 1 < b - 1;
}

void
timers_set(struct timers *timers, uint32_t index, uint32_t due)
{
	uint32_t group = index / GROUP_SIZE;

	if (timers->due[index] == due)
		return;
	timers->running += (due != TIMER_OFF) - (timers->due[index] != TIMER_OFF);
	timers->due[index] = due;
	if (earlier(due, timers->group_due[group]))
		timers->group_due[group] = due;
	if (group >= timers->groups_touched)
		timers->groups_touched = group + 1;
}

static void
tighten_bound(struct timers *timers, uint32_t group)
{
	const uint32_t *due = &timers->due[group * GROUP_SIZE];
	uint32_t first = TIMER_OFF;

	for (unsigned i = 0; i < GROUP_SIZE; i++)
		first = earlier(due[i], first) ? due[i] : first;
	timers->group_due[group] = first;
}

static bool
continue_pass(struct timers *timers, uint32_t now, uint32_t *index)
{
	for (uint32_t group = timers->cursor / GROUP_SIZE; group < timers->groups_touched;
	     group++) {
		uint32_t end = (group + 1) * GROUP_SIZE;

		if (!earlier(now, timers->group_due[group])) {
			for (*index = timers->cursor; *index < end; (*index)++) {
				if (!earlier(now, timers->due[*index])) {
					timers->cursor = *index;
					return true;
				}
			}
			tighten_bound(timers, group);
		}
		timers->cursor = end;
	}
	return false;
}

bool
timers_pop(struct timers *timers, uint32_t now, uint32_t *index)
{
	while (!continue_pass(timers, now, index)) {
		if (timers->pass_tick == now)
			return false;
		timers->pass_tick = now;
		timers->cursor = 0;
	}
	timers_set(timers, *index, TIMER_OFF);
	return true;
}
