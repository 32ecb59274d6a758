/* SPDX-License-Identifier: BSD-3-Clause */
/* Makes up for the time that the disk, or this thread, took over a change. */
#include "fwd/control/timeout_restart.h"

#include <stdlib.h>

static void
report(struct outbox *outbox, const struct add_request *add, int64_t in_force_us)
{
	struct request *delay = malloc(sizeof(*delay));

	if (delay == NULL)
		return;
	*delay = (struct request){.op = OP_DELAY, .delay = {add->added_us, in_force_us}};
	outbox_send(outbox, delay);
}

void
restart_late_timeouts(struct store *store, struct admission *admission, struct outbox *outbox,
		      const struct add_request *add)
{
	uint32_t assumed = store->clock.tick;
	bool timed = false;

	if (add->room.records == 0)
		return;
	store_publish(store);
	clock_update(&store->clock);

	bool late = store->clock.wall_us - add->added_us > US_PER_TICK;

	/* Timeouts are rounded up to the end of the tick that they were set in. */
	if (!late && store->clock.tick == assumed)
		return;

	int64_t added_us = late ? admission_stamp(admission, store->clock.wall_us) : add->added_us;

	for (uint32_t i = 0; i < add->count; i++) {
		if (rule_is_timed(&add->rules[i])) {
			store_restart_timeouts(store, &add->rules[i], added_us);
			timed = true;
		}
	}
	if (late && timed && outbox->journal != NULL)
		report(outbox, add, added_us);
}
