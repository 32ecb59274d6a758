/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds a driver by its name. */
#include "fwd/drivers/driver.h"

#include <linux/capability.h>
#include <string.h>

/* The drivers that have a file of their own. */
extern const struct driver af_packet_driver, af_xdp_driver, bnxt_driver, bonding_driver, ena_driver,
	gve_driver, iavf_driver, ixgbe_driver, memif_driver, mlx5_driver, pcap_driver, vhost_driver,
	vmxnet3_driver;

/* A driver that needs no code is described in place. */
#define DRIVER(...) (&(const struct driver){__VA_ARGS__})

static const struct driver *const drivers[] = {
	&af_packet_driver,
	&af_xdp_driver,
	&bnxt_driver,
	&bonding_driver,
	&ena_driver,
	&gve_driver,
	&iavf_driver,
	&ixgbe_driver,
	&memif_driver,
	&mlx5_driver,
	&pcap_driver,
	&vhost_driver,
	&vmxnet3_driver,
	/*
	 * Intel's older gigabit NICs, which most hypervisors emulate. The driver offers two queues
	 * each way, but no chip feeds the second receive queue, and on many the second transmit
	 * queue takes frames and sends nothing.
	 */
	DRIVER(.name = "net_e1000_em", .traits = DRIVER_ROOM_FOR_ONE_TAG, .max_queues = 1),
	DRIVER(.name = "net_e1000_igb",
	       .traits = DRIVER_HIDES_QUEUE_DROPS | DRIVER_ROOM_FOR_ONE_TAG),
	DRIVER(.name = "net_e1000_igb_vf", .caveat = DRIVER_VF_CAVEAT),
	/* The number of queues that it offers includes those of VMDq's pools. */
	DRIVER(.name = "net_i40e", .max_queues = 64),
	DRIVER(.name = "net_ixgbe_vf",
	       .traits = DRIVER_POWER_OF_TWO_QUEUES | DRIVER_ROOM_FOR_ONE_TAG,
	       .caveat = DRIVER_VF_CAVEAT),
	DRIVER(.name = "net_null", .traits = DRIVER_IN_MEMORY | DRIVER_DISCARDS),
	DRIVER(.name = "net_ring", .traits = DRIVER_IN_MEMORY | DRIVER_PAIRED_QUEUES),
	/* Asking for its link state fails once the interface has moved to another namespace. */
	DRIVER(.name = "net_tap",
	       .traits = DRIVER_SOFTWARE | DRIVER_PAIRED_QUEUES | DRIVER_LINK_ALWAYS_UP,
	       .place_keys = {{.name = "iface"}}, .capabilities = UINT64_C(1) << CAP_NET_ADMIN),
	DRIVER(.name = "net_virtio", .traits = DRIVER_PAIRED_QUEUES | DRIVER_SPREADS_FLOWS),
	DRIVER(.name = "net_virtio_user",
	       .traits = DRIVER_PAIRED_QUEUES | DRIVER_SPREADS_FLOWS | DRIVER_FIXED_QUEUES,
	       .place_keys = {{.name = "path"}, {.name = "iface"}}),
	NULL,
};

static bool
matches(const char *text, const char *name, bool as_prefix)
{
	return name != NULL && strncmp(text, name, strlen(name) + !as_prefix) == 0;
}

static const struct driver *
find(const char *text, bool as_prefix)
{
	static const struct driver unknown = {.name = ""};

	for (const struct driver *const *driver = drivers; *driver != NULL; driver++) {
		if (matches(text, (*driver)->name, as_prefix) ||
		    matches(text, (*driver)->alias, as_prefix))
			return *driver;
	}
	return &unknown;
}

const struct driver *
driver_find(const char *name)
{
	return find(name, false);
}

const struct driver *
driver_of_vdev(const char *vdev)
{
	return find(vdev, true);
}
