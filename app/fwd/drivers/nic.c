/* SPDX-License-Identifier: BSD-3-Clause */
/* Any driver that has no file of its own. */
#include "fwd/drivers/device.h"

/* Intel's NICs stop a queue that is given a shorter frame. */
#define MIN_FRAME 17

static int
plan_frames(struct device *device, struct text_error *error __rte_unused)
{
	device->min_frame = MIN_FRAME;
	return 0;
}

const struct driver nic_driver = {
	.name = "",
	.plan_frames = plan_frames,
};
