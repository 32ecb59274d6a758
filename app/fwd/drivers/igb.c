/* SPDX-License-Identifier: BSD-3-Clause */
/* net_e1000_igb: Intel's gigabit NICs with RSS. */
#include "fwd/drivers/device.h"

/* Its MTU leaves room for one tag. */
static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	device->plan.mtu_slack = RTE_VLAN_HLEN;
	return 0;
}

const struct driver igb_driver = {
	.name = "net_e1000_igb",
	.traits = DRIVER_HIDES_QUEUE_DROPS,
	.plan = plan,
};
