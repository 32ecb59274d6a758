/* SPDX-License-Identifier: BSD-3-Clause */
/* net_vhost: the host's end of a virtio NIC, reached through a Unix socket. */
#include "fwd/drivers/device_args.h"
#include "fwd/drivers/driver.h"
#include "fwd/drivers/stale_socket.h"

static void
before_open(const char *arguments)
{
	char path[DEVICE_VALUE_SIZE];

	device_text(arguments, "iface", "", path);
	if (device_number(arguments, "client", 0) == 0)
		stale_socket_remove(path);
}

const struct driver vhost_driver = {
	.name = "net_vhost",
	.alias = "eth_vhost",
	.traits = DRIVER_IN_MEMORY | DRIVER_PAIRED_QUEUES | DRIVER_FIXED_QUEUES | DRIVER_HAS_PEER,
	.place_keys = {{.name = "iface"}},
	.before_open = before_open,
};
