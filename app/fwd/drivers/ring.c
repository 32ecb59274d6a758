/* SPDX-License-Identifier: BSD-3-Clause */
/* net_ring: an rte_ring that gives back what it is sent. */
#include "fwd/drivers/driver.h"

const struct driver ring_driver = {
	.name = "net_ring",
	.traits = DRIVER_IN_MEMORY | DRIVER_PAIRED_QUEUES,
};
