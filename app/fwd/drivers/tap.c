/* SPDX-License-Identifier: BSD-3-Clause */
/* net_tap: makes a kernel interface, and is the other end of its wire. */
#include <linux/capability.h>

#include "fwd/drivers/driver.h"

const struct driver tap_driver = {
	.name = "net_tap",
	.traits = DRIVER_SOFTWARE | DRIVER_PAIRED_QUEUES,
	.place_keys = {{.name = "iface"}},
	.capabilities = UINT64_C(1) << CAP_NET_ADMIN,
	/* Asking the driver fails once the interface has moved to another namespace. */
	.read_link = driver_link_always_up,
};
