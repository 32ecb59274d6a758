/* SPDX-License-Identifier: BSD-3-Clause */
/* When a worker says that it has seen the traffic up to a tick. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "fwd/datapath/watermark.h"

#define START 100

static struct watermark watermark;
static _Atomic uint32_t caught_up;

static int
begin(void **state)
{
	(void)state;
	caught_up = START;
	watermark_init(&watermark, &caught_up, START);
	return 0;
}

static void
poll_rounds(unsigned rounds, bool busy, uint32_t now)
{
	while (rounds-- != 0) {
		if (watermark_count_round(&watermark, busy))
			watermark_look(&watermark, busy, now);
	}
}

static void
a_worker_that_is_never_idle_catches_up_too(void **state)
{
	(void)state;
	poll_rounds(2 * WATERMARK_DRAINING_ROUNDS - 1, true, START + 1);
	assert_int_equal(caught_up, START);
	poll_rounds(1, true, START + 1);
	assert_int_equal(caught_up, START + 1);
}

static void
a_stall_with_few_packets_is_over_when_they_are_taken(void **state)
{
	(void)state;
	poll_rounds(1, false, START + 20);
	poll_rounds(WATERMARK_BACKLOG_ROUNDS - 1, true, START + 20);
	assert_int_equal(caught_up, START);
	poll_rounds(1, false, START + 20);
	assert_int_equal(caught_up, START + 20);
}

static void
expect_hold(unsigned empty_rounds_first, uint32_t stall, uint32_t hold)
{
	uint32_t now = START + stall;

	begin(NULL);
	poll_rounds(empty_rounds_first, false, now);
	poll_rounds(WATERMARK_BACKLOG_ROUNDS, true, now);
	for (; now < START + stall + hold; now++) {
		poll_rounds(2, false, now);
		assert_int_equal(caught_up, START);
	}
	poll_rounds(2, false, now);
	assert_int_equal(caught_up, now);
}

static void
a_stall_with_a_backlog_is_waited_out_once_more(void **state)
{
	(void)state;
	expect_hold(0, 20, 20);
	expect_hold(1, 20, 20);
	expect_hold(0, 100 * WATERMARK_MAX_HOLD_TICKS, WATERMARK_MAX_HOLD_TICKS);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(a_worker_that_is_never_idle_catches_up_too, begin),
		cmocka_unit_test_setup(a_stall_with_few_packets_is_over_when_they_are_taken, begin),
		cmocka_unit_test(a_stall_with_a_backlog_is_waited_out_once_more),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
