/* SPDX-License-Identifier: BSD-3-Clause */
/* net_ixgbe_vf: a virtual function of an ixgbe. */
#include "fwd/drivers/driver.h"

const struct driver ixgbe_vf_driver = {
	.name = "net_ixgbe_vf",
	.traits = DRIVER_POWER_OF_TWO_QUEUES | DRIVER_ROOM_FOR_ONE_TAG,
	.caveat = DRIVER_VF_CAVEAT,
};
