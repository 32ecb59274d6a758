/* SPDX-License-Identifier: BSD-3-Clause */
/* net_vmxnet3: VMware's NIC. */
#include "fwd/drivers/device.h"

/* Each receive queue has two rings, and fills both. */
static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	device->plan.rx_mbufs += device->plan.rx_descriptors;
	return 0;
}

const struct driver vmxnet3_driver = {
	.name = "net_vmxnet3",
	.traits = DRIVER_POWER_OF_TWO_QUEUES,
	.plan = plan,
};
