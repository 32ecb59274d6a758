/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides a port's frame sizes, ring sizes and number of queues. It changes nothing on a device. */
#include "fwd/log/log.h"
#include "fwd/ports/port.h"
#include "packet/packet_parse.h"

#define MAX_HEADER (RTE_ETHER_HDR_LEN + PACKET_MAX_TAGS * RTE_VLAN_HLEN)

/* Intel's NICs stop a queue that is given a shorter frame. */
#define NIC_MIN_FRAME 17

/* What a NIC may write beside a frame: its checksum, or virtio's header. */
#define BUFFER_EXTRA 12

/* Some NICs round a buffer's size down to a multiple of this. */
#define BUFFER_UNIT 1024

/* With fewer, the default thresholds of some drivers do not fit the ring. */
#define NIC_MIN_DESCRIPTORS 128

/* Intel's drivers hold this many received mbufs beyond their ring. */
#define NIC_STAGED_MBUFS 64

/* A bond has these if any member has, and DRIVER_SOFTWARE if all have. */
#define INHERITED_TRAITS                                                                           \
	(DRIVER_FIXED_QUEUES | DRIVER_PAIRED_QUEUES | DRIVER_AGREED_QUEUES | DRIVER_ON_INTERFACE | \
	 DRIVER_POWER_OF_TWO_QUEUES | DRIVER_HIDES_QUEUE_DROPS | DRIVER_NEVER_PROMISCUOUS)

static bool
is_nic(const struct device *device)
{
	return !device_is(device, DRIVER_SOFTWARE);
}

static void
plan_usable_queues(struct device *device)
{
	bool spreads = (device->info.flow_type_rss_offloads & DEVICE_RSS_WANTED) != 0 ||
		       device_is(device, DRIVER_SOFTWARE | DRIVER_SPREADS_FLOWS) ||
		       device->driver->find_members != NULL;
	uint16_t most = device->driver->max_queues ?: UINT16_MAX;

	device->plan.rx_queues = RTE_MIN(device->info.max_rx_queues, spreads ? most : 1);
	device->plan.tx_queues = RTE_MIN(device->info.max_tx_queues, most);
}

/* Several drivers refuse a ring that is not a power of two, and others slow down or misuse it. */
static int
plan_rings(struct device *device, const struct options *options)
{
	struct device_plan *plan = &device->plan;
	uint32_t least = is_nic(device) ? NIC_MIN_DESCRIPTORS : 1;

	plan->rx_descriptors = rte_align32pow2(RTE_MAX(options->rx_descriptors, least));
	plan->tx_descriptors = rte_align32pow2(RTE_MAX(options->tx_descriptors, least));

	int status = rte_eth_dev_adjust_nb_rx_tx_desc(device->ethdev, &plan->rx_descriptors,
						      &plan->tx_descriptors);

	plan->rx_descriptors = rte_align32prevpow2(plan->rx_descriptors);
	plan->tx_descriptors = rte_align32prevpow2(plan->tx_descriptors);
	plan->rx_mbufs = plan->rx_descriptors + (is_nic(device) ? NIC_STAGED_MBUFS : 0);
	plan->tx_mbufs = plan->tx_descriptors;
	return status;
}

static void
plan_frames(struct device *device, const struct options *options)
{
	const struct rte_eth_dev_info *info = &device->info;
	struct device_plan *plan = &device->plan;
	struct frame_limits *limits = &plan->limits;
	uint32_t own_mtu = device_is(device, DRIVER_NO_MTU)
				   ? FRAME_MAX - RTE_ETHER_HDR_LEN
				   : RTE_MIN(RTE_ETHER_MTU, info->max_mtu ?: RTE_ETHER_MTU);

	plan->mtu_slack = device_is(device, DRIVER_ROOM_FOR_ONE_TAG) ? RTE_VLAN_HLEN : 0;
	limits->mtu = options->mtu ?: own_mtu;
	limits->min_frame = is_nic(device) ? NIC_MIN_FRAME : RTE_ETHER_HDR_LEN;
	limits->max_frame = RTE_MIN(limits->mtu + MAX_HEADER, (uint32_t)FRAME_MAX);
	plan->scatters = !device_is(device, DRIVER_NO_MTU) &&
			 limits->max_frame + BUFFER_EXTRA > RTE_MBUF_DEFAULT_DATAROOM &&
			 (info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER) != 0 &&
			 (info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0;

	limits->max_segments = 1;
	if (device_is(device, DRIVER_CHAINS))
		limits->max_segments = UINT16_MAX;
	else if (plan->scatters)
		limits->max_segments = RTE_MIN(info->tx_desc_lim.nb_mtu_seg_max ?: UINT16_MAX,
					       plan->tx_descriptors);
}

/* Starts from what the device reports and from the options, and lets its driver correct that. */
static int
plan_device(struct port_device *dev, const struct options *options, struct text_error *error)
{
	struct device *device = &dev->device;
	int status = port_device_read_info(dev, error);

	if (status != 0)
		return status;
	device->plan = (struct device_plan){.traits = device->driver->traits};
	status = plan_rings(device, options);
	if (status != 0)
		return device_fail(device, "size its queues", status, error);
	plan_usable_queues(device);
	plan_frames(device, options);
	return device->driver->plan != NULL ? device->driver->plan(device, error) : 0;
}

/* Keeps a bond's plan within a member's. The first member comes with `first` set. */
static void
narrow_bond(struct device_plan *bond, const struct device_plan *member, bool first)
{
	struct frame_limits *limits = &bond->limits;

	if (first) {
		bond->traits |= DRIVER_SOFTWARE;
		bond->mtu_slack = member->mtu_slack;
		bond->rx_mbufs = bond->tx_mbufs = 0;
	}
	bond->traits &= member->traits | ~DRIVER_SOFTWARE;
	bond->traits |= member->traits & INHERITED_TRAITS;
	bond->mtu_slack = RTE_MIN(bond->mtu_slack, member->mtu_slack);
	bond->buffer_size = RTE_MAX(bond->buffer_size, member->buffer_size);
	bond->buffer_limit = bond->buffer_limit ?: member->buffer_limit;
	bond->tx_offloads |= member->tx_offloads;
	bond->rx_queues = RTE_MIN(bond->rx_queues, member->rx_queues);
	bond->tx_queues = RTE_MIN(bond->tx_queues, member->tx_queues);
	bond->rx_descriptors = RTE_MIN(bond->rx_descriptors, member->rx_descriptors);
	bond->tx_descriptors = RTE_MIN(bond->tx_descriptors, member->tx_descriptors);
	bond->rx_mbufs += member->rx_mbufs;
	bond->tx_mbufs += member->tx_mbufs;

	limits->mtu = RTE_MIN(limits->mtu, member->limits.mtu);
	limits->min_frame = RTE_MAX(limits->min_frame, member->limits.min_frame);
	limits->max_frame = RTE_MIN(limits->max_frame, member->limits.max_frame);
	limits->min_shared = RTE_MAX(limits->min_shared, member->limits.min_shared);
	limits->max_segments = RTE_MIN(limits->max_segments, member->limits.max_segments);
}

/* Works out what follows from the rest: the MTU that fits the frame, and the size of a buffer. */
static void
finish_plan(struct device *device)
{
	struct device_plan *plan = &device->plan;
	struct frame_limits *limits = &plan->limits;

	limits->mtu = RTE_MIN(limits->mtu, limits->max_frame - RTE_ETHER_HDR_LEN);
	/* A port that cannot send a chain needs its longest frame to fit one buffer. */
	if (limits->max_segments == 1)
		plan->buffer_size = RTE_MAX(
			plan->buffer_size,
			limits->max_frame + (device_is(device, DRIVER_NO_MTU) ? 0 : BUFFER_EXTRA));
	plan->buffer_size = RTE_MAX(plan->buffer_size, device->info.min_rx_bufsize);
	if (is_nic(device))
		plan->buffer_size = RTE_ALIGN_CEIL(plan->buffer_size, BUFFER_UNIT);
}

/* Returns 0 if the options leave it open. */
static unsigned
rx_queues_asked(const struct port *port)
{
	const struct queue_map *map = &port->options->map;
	unsigned mapped = 0;

	for (size_t i = 0; i < map->count; i++)
		mapped += map->items[i].port == port->id;
	return mapped ?: port->options->queues;
}

static unsigned
rx_queues_by_default(const struct port *port)
{
	const struct device *device = port_main_device(port);

	if (device_is(device, DRIVER_FIXED_QUEUES))
		return device->plan.rx_queues;
	return device_is(device, DRIVER_AGREED_QUEUES) ? 1 : port->workers;
}

static int
plan_queues(struct port *port, struct text_error *error)
{
	const struct device *device = port_main_device(port);
	unsigned asked = rx_queues_asked(port),
		 usable = RTE_MIN(device->plan.rx_queues, OPTIONS_MAX_QUEUES);

	if (asked > device->info.max_rx_queues && port->options->map.count != 0)
		return text_fail(error, "port", NULL,
				 "port %u (%s) has %u receive queues, but the map names %u",
				 port->id, device->label, device->info.max_rx_queues, asked);

	port->rx_queues = RTE_MIN(asked ?: rx_queues_by_default(port), usable);
	if (device_is(device, DRIVER_POWER_OF_TWO_QUEUES))
		usable = port->rx_queues = rte_align32prevpow2(port->rx_queues);
	if (asked > usable || (port->rx_queues < usable && device_is(device, DRIVER_FIXED_QUEUES)))
		LOG_ALWAYS(WARNING, "port %u (%s) has %u receive queues, and %u were asked for%s",
			   port->id, device->label, usable, asked,
			   asked < usable ? ": packets on the others will not be read" : "");

	port->tx_queues = device_is(device, DRIVER_PAIRED_QUEUES)
				  ? port->rx_queues
				  : RTE_MIN(port->workers, device->plan.tx_queues);
	return port->tx_queues != 0 ? 0 : device_fail(device, "send", ENOTSUP, error);
}

int
port_plan(struct port *port, struct text_error *error)
{
	struct device *device = port_main_device(port);
	uint32_t mtu = port->options->mtu;
	bool first = true;

	FOR_EACH_DEVICE(dev, port) {
		if (!port_device_is_open(dev))
			continue;

		int status = plan_device(dev, port->options, error);

		if (status != 0)
			return status;
		if (dev != port->devices) {
			narrow_bond(&device->plan, &dev->device.plan, first);
			first = false;
		}
	}
	finish_plan(device);
	if (device->plan.limits.mtu < mtu)
		LOG_ALWAYS(WARNING, "port %u (%s) has an MTU of %u, not %u: %s", port->id,
			   device->label, device->plan.limits.mtu, mtu,
			   device->driver->long_frame_cure ?: "it can carry no more");
	return plan_queues(port, error);
}
