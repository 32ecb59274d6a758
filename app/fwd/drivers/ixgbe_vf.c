/* SPDX-License-Identifier: BSD-3-Clause */
/* net_ixgbe_vf: a virtual function of an ixgbe. */
#include "fwd/drivers/device.h"

/* Its MTU leaves room for one tag. */
static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	device->plan.mtu_slack = RTE_VLAN_HLEN;
	return 0;
}

const struct driver ixgbe_vf_driver = {
	.name = "net_ixgbe_vf",
	.traits = DRIVER_POWER_OF_TWO_QUEUES,
	.caveat = DRIVER_VF_CAVEAT,
	.plan = plan,
};
