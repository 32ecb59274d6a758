/* SPDX-License-Identifier: BSD-3-Clause */
/* net_i40e: Intel's X710 and XL710. */
#include "fwd/drivers/device.h"

#define USABLE_QUEUES 64

/* The number of queues that it offers includes those of VMDq's pools. */
static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	device_limit_queues(device, USABLE_QUEUES);
	return 0;
}

const struct driver i40e_driver = {
	.name = "net_i40e",
	.plan = plan,
};
