/* SPDX-License-Identifier: BSD-3-Clause */
/* Timers against a plain array, and the rounding of timeouts. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "fwd/store/clock.h"
#include "fwd/store/timers.h"

#define TIMERS 3000
#define TICKS 2000

static void
timers_fire_when_due_and_only_then(void **state)
{
	static uint32_t model[TIMERS];
	struct arena arena = {0};
	struct timers timers;
	uint32_t index, fired = 0;

	(void)state;
	srandom(1);
	timers_init(&timers, &arena, TIMERS);
	assert_false(arena.failed);
	for (uint32_t now = 1; now < TICKS; now += 1 + (random() % 50 == 0) * 7) {
		/* Some passes are left half-way, as when the control lcore's slice is over. */
		long budget = random() % 3 == 0 ? random() % 4 : TIMERS + 1;
		uint32_t running = 0;

		for (int i = 0; i < 20; i++) {
			index = random() % TIMERS;
			model[index] = random() % 8 == 0 ? TIMER_OFF : now + random() % 200;
			timers_set(&timers, index, model[index]);
		}
		for (; budget != 0 && timers_pop(&timers, now, &index); budget--, fired++) {
			assert_in_range(model[index], 1, now);
			model[index] = TIMER_OFF;
		}
		for (index = 0; index < TIMERS; index++) {
			running += model[index] != TIMER_OFF;
			assert_true(budget == 0 || model[index] == TIMER_OFF || model[index] > now);
		}
		assert_int_equal(timers.running, running);
	}
	assert_true(fired > TICKS);
	arena_free(&arena);
}

static void
hard_deadlines_are_never_early_nor_longer_than_the_timeout(void **state)
{
	const int64_t wall_us = 1000 * US_PER_SECOND;
	const struct clock clock = {.run_us = US_PER_TICK + 1, .wall_us = wall_us, .tick = 2};

	(void)state;
	assert_int_equal(clock_deadline(&clock, wall_us, 5), 3 + 5 * TICKS_PER_SECOND);
	assert_int_equal(clock_deadline(&clock, wall_us - 2 * US_PER_SECOND, 5),
			 3 + 3 * TICKS_PER_SECOND);
	assert_int_equal(clock_deadline(&clock, wall_us - 9 * US_PER_SECOND, 5), 2);
	/* A deadline at the very start of a tick. */
	assert_int_equal(clock_deadline(&clock, wall_us - 1, 5), 3 + 5 * TICKS_PER_SECOND);
	/* The wall clock was set back after the rule was added. */
	assert_int_equal(clock_deadline(&clock, 2 * wall_us, 5), 3 + 5 * TICKS_PER_SECOND);
}

static void
idle_time_is_that_which_every_worker_has_seen(void **state)
{
	struct published_watermark watermarks[3] = {{95}, {0}, {90}};
	struct tables tables = {.watermarks = watermarks};
	struct clock clock;

	(void)state;
	clock_init(&clock, &tables, 3);
	tables.origin_us -= 1000 * US_PER_SECOND;
	clock_update(&clock);
	clock.first_tick = 40;
	assert_int_equal(clock_idle_deadline(&clock, 81, 1), 90);
	assert_int_equal(clock_idle_deadline(&clock, 82, 1), clock.tick + 1);
	assert_int_equal(clock_idle_deadline(&clock, 1, 1), 40 + TICKS_PER_SECOND + 1);
}

static void
a_stamp_never_goes_back(void **state)
{
	_Atomic uint32_t stamp = 5;

	(void)state;
	tick_advance(&stamp, 9);
	tick_advance(&stamp, 7);
	assert_int_equal(stamp, 9);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(timers_fire_when_due_and_only_then),
		cmocka_unit_test(hard_deadlines_are_never_early_nor_longer_than_the_timeout),
		cmocka_unit_test(idle_time_is_that_which_every_worker_has_seen),
		cmocka_unit_test(a_stamp_never_goes_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
