/* SPDX-License-Identifier: BSD-3-Clause */
/* net_tap: makes a kernel interface, and is the other end of its wire. */
#include "fwd/drivers/device.h"

/* Asking the driver fails once the interface has moved to another namespace. */
static bool
read_link(const struct device *device __rte_unused)
{
	return true;
}

const struct driver tap_driver = {
	.name = "net_tap",
	.traits = DRIVER_SOFTWARE | DRIVER_PAIRED_QUEUES,
	.read_link = read_link,
};
