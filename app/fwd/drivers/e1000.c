/* SPDX-License-Identifier: BSD-3-Clause */
/* net_e1000_em: Intel's older gigabit NICs, and what most hypervisors emulate. */
#include "fwd/drivers/device.h"

/*
 * It offers two queues each way on every chip. No chip feeds the second receive queue, and on many
 * the second transmit queue takes frames and sends nothing.
 */
static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	device->plan.rx_queues = device->plan.tx_queues = 1;
	return 0;
}

const struct driver e1000_driver = {
	.name = "net_e1000_em",
	.traits = DRIVER_ROOM_FOR_ONE_TAG,
	.plan = plan,
};
