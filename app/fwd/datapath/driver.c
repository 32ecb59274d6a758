/* SPDX-License-Identifier: BSD-3-Clause */
/* The table of drivers that need special care, from DPDK 22.11's source. */
#include "fwd/datapath/driver.h"

#include <linux/bpf.h>
#include <linux/if_packet.h>

#include "fwd/datapath/device.h"
#include "fwd/datapath/port.h"

/* The defaults of the drivers' own arguments, in bytes. */
#define MEMIF_BSIZE 2048
#define AF_PACKET_FRAMESZ 2048

/* The kernel puts its own header, and at least 16 bytes for Ethernet's, before the payload. */
#define AF_PACKET_OVERHEAD (TPACKET_ALIGN(TPACKET2_HDRLEN + 16) - RTE_ETHER_HDR_LEN)

/* Its fill, transmit and completion rings have 2048 entries each, whatever is asked for. */
#define AF_XDP_HELD_MBUFS (3 * 2048)

/* Intel's NICs stop a queue that is given a shorter frame. */
#define NIC_MIN_FRAME 17

/*
 * A frame that spans two of memif's buffers overruns a nearly full ring, and leaves a flag in its
 * slot that joins two later frames into one. So each frame must fit in one buffer.
 */
static void
refine_memif(struct port *port)
{
	port->max_frame =
		RTE_MIN(port->max_frame, device_number(port->arguments, "bsize", MEMIF_BSIZE));
}

/* Without a word, the kernel discards a frame that has more than one tag beyond its MTU. */
static void
limit_to_one_tag(struct port *port)
{
	port->max_frame = RTE_MIN(port->max_frame, port->mtu + RTE_ETHER_HDR_LEN + RTE_VLAN_HLEN);
}

/* A frame that is too long for its slot arrives cut to fit, so one that fills it is suspect. */
static void
refine_af_packet(struct port *port)
{
	uint32_t slot = device_number(port->arguments, "framesz", AF_PACKET_FRAMESZ);

	limit_to_one_tag(port);
	port->max_frame = RTE_MIN(port->max_frame, (uint32_t)(slot - AF_PACKET_OVERHEAD - 1));
	port->buffer_size = slot;
}

static void
refine_af_xdp(struct port *port)
{
	limit_to_one_tag(port);
	port->max_frame = RTE_MIN(port->max_frame, port->info.max_rx_pktlen);
	port->buffer_size = port->max_frame + XDP_PACKET_HEADROOM;
}

static void
refine_nic(struct port *port)
{
	port->min_frame = NIC_MIN_FRAME;
}

#define IN_MEMORY (DRIVER_SOFTWARE | DRIVER_NO_MTU | DRIVER_CHAINS)
#define IN_KERNEL                                                                       \
	(DRIVER_SOFTWARE | DRIVER_NO_MTU | DRIVER_FIXED_QUEUES | DRIVER_PAIRED_QUEUES | \
	 DRIVER_ON_INTERFACE)

static const struct driver drivers[] = {
	{.name = "net_null", .traits = IN_MEMORY},
	{.name = "net_pcap", .traits = IN_MEMORY | DRIVER_FIXED_QUEUES},
	{.name = "net_ring", .traits = IN_MEMORY | DRIVER_PAIRED_QUEUES},
	{
		.name = "net_memif",
		.traits = IN_MEMORY | DRIVER_PAIRED_QUEUES | DRIVER_AGREED_QUEUES | DRIVER_HAS_PEER,
		.refine = refine_memif,
		.long_frame_cure = "raise bsize= on both ends",
	},
	{
		.name = "net_vhost",
		.traits = IN_MEMORY | DRIVER_PAIRED_QUEUES | DRIVER_FIXED_QUEUES | DRIVER_HAS_PEER,
	},
	{
		.name = "net_af_packet",
		.traits = IN_KERNEL,
		.refine = refine_af_packet,
		.caveat =
			"it loses fragmented IPv4 packets, and turns an outer 0x88a8 tag into 0x8100; net_af_xdp does neither",
		.long_frame_cure = "raise the interface's MTU, and framesz= and blocksz=",
	},
	{
		.name = "net_af_xdp",
		.traits = IN_KERNEL,
		.held_mbufs = AF_XDP_HELD_MBUFS,
		.refine = refine_af_xdp,
		.long_frame_cure = "raise the interface's MTU; a frame must fit in a page",
	},
	{.name = "net_tap", .traits = DRIVER_SOFTWARE | DRIVER_PAIRED_QUEUES | DRIVER_NO_LINK},
	{.name = "net_virtio_user", .traits = DRIVER_PAIRED_QUEUES | DRIVER_FIXED_QUEUES},
	{.name = "net_virtio", .traits = DRIVER_PAIRED_QUEUES},
};

const struct driver *
driver_find(const char *name)
{
	static const struct driver nic = {.refine = refine_nic};

	for (size_t i = 0; i < RTE_DIM(drivers); i++) {
		if (strcmp(drivers[i].name, name) == 0)
			return &drivers[i];
	}
	return &nic;
}
