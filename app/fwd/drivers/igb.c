/* SPDX-License-Identifier: BSD-3-Clause */
/* net_e1000_igb: Intel's gigabit NICs with RSS. */
#include "fwd/drivers/driver.h"

const struct driver igb_driver = {
	.name = "net_e1000_igb",
	.traits = DRIVER_HIDES_QUEUE_DROPS | DRIVER_ROOM_FOR_ONE_TAG,
};
