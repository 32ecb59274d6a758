/* SPDX-License-Identifier: BSD-3-Clause */
/* net_af_packet: a packet socket on a kernel interface. */
#include <linux/capability.h>
#include <linux/if_packet.h>

#include "compat/dpdk_compat.h"
#include "fwd/drivers/device_args.h"
#include "fwd/drivers/interface.h"

#define DEFAULT_FRAMESZ 2048

/* The kernel puts its own header, and at least 16 bytes for Ethernet's, before the payload. */
#define SLOT_OVERHEAD (TPACKET_ALIGN(TPACKET2_HDRLEN + 16) - RTE_ETHER_HDR_LEN)

/* A frame that is too long for its slot arrives cut to fit, so one that fills it is suspect. */
static int
plan(struct device *device, struct text_error *error)
{
	uint32_t slot = device_number(device->arguments, "framesz", DEFAULT_FRAMESZ);

	device->plan.limits.max_frame =
		RTE_MIN(device->plan.limits.max_frame, (uint32_t)(slot - SLOT_OVERHEAD - 1));
	device->plan.buffer_size = slot;
	return interface_plan(device, error);
}

const struct driver af_packet_driver = {
	.name = "net_af_packet",
	.traits = DRIVER_IN_KERNEL,
	.capabilities = RTE_BIT64(CAP_NET_RAW) | RTE_BIT64(CAP_NET_ADMIN),
	.caveat =
		DPDK_AF_PACKET_ALWAYS_REASSEMBLES
			? "it loses fragmented IPv4 packets, and turns an outer 0x88a8 tag into 0x8100; net_af_xdp does neither"
			: "it turns an outer 0x88a8 tag into 0x8100, and with several queues it loses fragmented IPv4 packets; net_af_xdp does neither",
	.long_frame_cure = "raise the interface's MTU, and framesz= and blocksz=",
	.oversize_hint =
		"If TCP stalls, a host is sending unsegmented: use net_af_xdp, or run 'ethtool -K IFACE tso off gso off gro off' on both ends of the link",
	.plan = plan,
	.read_link = interface_read_link,
};
