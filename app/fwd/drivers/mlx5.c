/* SPDX-License-Identifier: BSD-3-Clause */
/* mlx5_pci: NVIDIA's ConnectX, which DPDK shares with the kernel's interface. */
#include <glob.h>
#include <ifaddrs.h>
#include <netinet/in.h>

#include "fwd/drivers/device.h"

/* A shorter frame ends the burst with an error, where it copies headers into its descriptors. */
#define MIN_FRAME 19

static bool
is_own_address(const struct sockaddr *address)
{
	const struct sockaddr_in6 *ip6 = (const void *)address;

	return address != NULL &&
	       (address->sa_family == AF_INET ||
		(address->sa_family == AF_INET6 && !IN6_IS_ADDR_LINKLOCAL(&ip6->sin6_addr)));
}

static bool
has_address(const char *interface)
{
	struct ifaddrs *list;
	bool found = false;

	if (getifaddrs(&list) != 0)
		return false;
	for (const struct ifaddrs *item = list; item != NULL; item = item->ifa_next)
		found |= strcmp(item->ifa_name, interface) == 0 && is_own_address(item->ifa_addr);
	freeifaddrs(list);
	return found;
}

/* Under a bond, a bridge or a VLAN. */
static bool
has_upper_interface(const char *interface)
{
	char pattern[sizeof("/sys/class/net//upper_*") + IF_NAMESIZE];
	glob_t found;

	snprintf(pattern, sizeof(pattern), "/sys/class/net/%s/upper_*", interface);

	bool any = glob(pattern, 0, NULL, &found) == 0;

	globfree(&found);
	return any;
}

/* It needs no binding, so the EAL opens every one, even the port that the machine is reached by. */
static const char *
belongs_elsewhere(const struct device *device)
{
	char interface[IF_NAMESIZE];

	if (if_indextoname(device->info.if_index, interface) != NULL &&
	    (has_address(interface) || has_upper_interface(interface)))
		return "the kernel is using its interface";
	return NULL;
}

/* Its frames have room for one tag beyond the MTU. */
static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	struct frame_limits *limits = &device->plan.limits;

	limits->min_frame = MIN_FRAME;
	limits->max_frame = limits->mtu + RTE_ETHER_HDR_LEN + RTE_VLAN_HLEN;
	return 0;
}

/* These settings are the kernel interface's too, and would outlast the forwarder. */
static void
before_close(const struct device *device)
{
	rte_eth_promiscuous_disable(device->ethdev);
	rte_eth_allmulticast_disable(device->ethdev);
	rte_eth_dev_set_mtu(device->ethdev, device->first_mtu);
}

const struct driver mlx5_driver = {
	.name = "mlx5_pci",
	.alias = "mlx5_auxiliary",
	.belongs_elsewhere = belongs_elsewhere,
	.before_close = before_close,
	.plan = plan,
};
