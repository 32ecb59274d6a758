/* SPDX-License-Identifier: BSD-3-Clause */
/* What a driver does that rte_eth_dev_info does not tell, or tells wrongly. */
#ifndef FWD_DATAPATH_DRIVER_H
#define FWD_DATAPATH_DRIVER_H

struct port;

enum driver_trait {
	/* No device reads its buffers, so they need not be contiguous in physical memory. */
	DRIVER_SOFTWARE = 1 << 0,
	/* It has no MTU to set, and the frame size it reports is not its limit. */
	DRIVER_NO_MTU = 1 << 1,
	/* It chains buffers for long frames, and sends chains, without being asked to. */
	DRIVER_CHAINS = 1 << 2,
	/* Its arguments fix the receive queues: one that is not polled loses packets. */
	DRIVER_FIXED_QUEUES = 1 << 3,
	/* It must have as many transmit queues as receive queues. */
	DRIVER_PAIRED_QUEUES = 1 << 4,
	/* Its peer must have the same number of queues, so it gets one unless told otherwise. */
	DRIVER_AGREED_QUEUES = 1 << 5,
	/* It refuses packets exactly while its peer is away, so there is no link to wait for. */
	DRIVER_HAS_PEER = 1 << 6,
	/* It borrows a kernel interface, whose MTU and link are the ones that count. */
	DRIVER_ON_INTERFACE = 1 << 7,
	/* Asking for its link fails once its interface has moved to another namespace. */
	DRIVER_NO_LINK = 1 << 8,
};

struct driver {
	const char *name;
	unsigned traits;
	unsigned held_mbufs; /* per queue, beyond its descriptors */
	void (*refine)(struct port *port); /* corrects the port's plan; may be NULL */
	const char *caveat; /* what users must know of it; may be NULL */
	const char *long_frame_cure; /* how to make it carry longer frames */
};

/* Never NULL: a driver that is not known is taken to be a NIC's that tells the truth. */
const struct driver *driver_find(const char *name);

#endif
