/* SPDX-License-Identifier: BSD-3-Clause */
/* net_virtio: the NIC of a virtual machine. */
#include "fwd/drivers/driver.h"

const struct driver virtio_driver = {
	.name = "net_virtio",
	.traits = DRIVER_PAIRED_QUEUES | DRIVER_SPREADS_FLOWS,
};
