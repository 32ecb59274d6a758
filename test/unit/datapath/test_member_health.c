/* SPDX-License-Identifier: BSD-3-Clause */
/* When a member counts as dead, and for how long one that flaps is held out. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "fwd/datapath/member_health.h"

struct path {
	struct path_health health;
	struct path_counts counts;
};

/* One interval. Returns whether the path is then dead. */
static bool
beat(struct path *path, bool returns, uint64_t frames)
{
	path->counts.sent++;
	path->counts.returned += returns;
	path->counts.frames += frames;
	path_health_update(&path->health, path->counts, true);
	return path->health.dead;
}

static void
only_three_losses_in_a_row_are_a_failure(void **state)
{
	struct path path = {0};

	(void)state;
	for (int round = 0; round < 3; round++) {
		assert_false(beat(&path, true, 0));
		assert_false(beat(&path, false, 0));
		assert_false(beat(&path, false, 0));
	}
	path.counts.sent++;
	path_health_update(&path.health, path.counts, false);
	assert_false(path.health.dead);
	path_health_update(&path.health, path.counts, true);
	assert_true(path.health.dead);
	assert_false(beat(&path, true, 0));
}

static void
heavy_traffic_stands_in_for_heartbeats_and_chatter_does_not(void **state)
{
	struct path path = {0};

	(void)state;
	for (int i = 0; i < 10; i++)
		assert_false(beat(&path, false, FRAMES_FOR_A_HEARTBEAT));
	for (int i = 1; i <= 3; i++)
		assert_int_equal(beat(&path, false, FRAMES_FOR_A_HEARTBEAT - 1), i == 3);
	assert_true(beat(&path, false, 1000));
}

static void
only_a_heartbeat_proves_a_path_whose_link_was_lost(void **state)
{
	struct path path = {0};

	(void)state;
	path_health_lose_link(&path.health, path.counts);
	assert_false(path.health.unproven);
	beat(&path, true, 0);
	path.counts.sent += 10;
	path_health_lose_link(&path.health, path.counts);
	for (int i = 1; i <= 3; i++) {
		assert_int_equal(beat(&path, false, 1000), i == 3);
		assert_true(path.health.unproven);
	}
	assert_false(beat(&path, true, 0));
	assert_false(path.health.unproven);
}

/* Fails now, is sound a second later, and returns for how many seconds it is then held. */
static int64_t
fail_and_wait(struct flap_damper *damper, int64_t *now_us)
{
	int64_t seconds = 0;

	assert_false(flap_damper_holds(damper, false, *now_us));
	while (flap_damper_holds(damper, true, *now_us += US_PER_SECOND))
		seconds++;
	return seconds;
}

static void
the_hold_doubles_and_is_forgotten_after_a_quiet_minute(void **state)
{
	static const int64_t holds[] = {0, 2, 4, 8, 16, 32, 64, 64};
	struct flap_damper damper = {0};
	int64_t now_us = US_PER_SECOND;

	(void)state;
	/* A link that is slow to come up at the start has not failed. */
	assert_int_equal(fail_and_wait(&damper, &now_us), 0);
	for (size_t i = 0; i < ARRAY_SIZE(holds); i++)
		assert_int_equal(fail_and_wait(&damper, &now_us), holds[i]);
	now_us += FLAP_WINDOW_US;
	assert_int_equal(fail_and_wait(&damper, &now_us), 0);
	assert_int_equal(fail_and_wait(&damper, &now_us), 2);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_three_losses_in_a_row_are_a_failure),
		cmocka_unit_test(heavy_traffic_stands_in_for_heartbeats_and_chatter_does_not),
		cmocka_unit_test(only_a_heartbeat_proves_a_path_whose_link_was_lost),
		cmocka_unit_test(the_hold_doubles_and_is_forgotten_after_a_quiet_minute),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
