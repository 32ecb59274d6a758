/* SPDX-License-Identifier: BSD-3-Clause */
/* What holds for every driver that does not say otherwise. */
#include "fwd/ports/device_plan.h"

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
plan_queues(struct device *device)
{
	bool spreads = (device->info.flow_type_rss_offloads & DEVICE_RSS_WANTED) != 0 ||
		       device_is(device, DRIVER_SOFTWARE | DRIVER_SPREADS_FLOWS) ||
		       device->driver->find_members != NULL;

	device->plan.rx_queues =
		spreads ? device->info.max_rx_queues : RTE_MIN(device->info.max_rx_queues, 1);
	device->plan.tx_queues = device->info.max_tx_queues;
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

int
device_plan_make(struct device *device, const struct options *options, struct text_error *error)
{
	device->plan = (struct device_plan){.traits = device->driver->traits};

	int status = plan_rings(device, options);

	if (status != 0)
		return device_fail(device, "size its queues", status, error);
	plan_queues(device);
	plan_frames(device, options);
	return device->driver->plan != NULL ? device->driver->plan(device, error) : 0;
}

void
device_plan_narrow(struct device_plan *bond, const struct device_plan *member, bool first)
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

void
device_plan_finish(struct device *device)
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
