/* SPDX-License-Identifier: BSD-3-Clause */
/* net_virtio_user: the guest's end of a vhost socket, in an ordinary process. */
#include "fwd/drivers/driver.h"

const struct driver virtio_user_driver = {
	.name = "net_virtio_user",
	.traits = DRIVER_PAIRED_QUEUES | DRIVER_SPREADS_FLOWS | DRIVER_FIXED_QUEUES,
	.place_keys = {{.name = "path"}, {.name = "iface"}},
};
