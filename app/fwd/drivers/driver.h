/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What a driver does that rte_eth_dev_info does not tell, or tells wrongly. Each driver that needs
 * such care has a file here, which fills in one struct driver, and a row in meson.build.
 */
#ifndef FWD_DRIVERS_DRIVER_H
#define FWD_DRIVERS_DRIVER_H

#include <stdbool.h>

#include "text/error.h"

struct device;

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
	/* It borrows a kernel interface, whose hosts may leave their checksums unfinished. */
	DRIVER_ON_INTERFACE = 1 << 7,
	/* It cannot be closed safely until the EAL's interrupt thread has ended. */
	DRIVER_CLOSES_LAST = 1 << 8,
};

/* What the drivers have in common whose packets never leave memory. */
#define DRIVER_IN_MEMORY (DRIVER_SOFTWARE | DRIVER_NO_MTU | DRIVER_CHAINS)

/* Every member but the name is optional. A function that can fail returns a negative errno. */
struct driver {
	const char *name; /* as in rte_eth_dev_info */
	const char *alias; /* another name that --vdev accepts */
	const char *log_name; /* of its log type; needed with dials() */
	unsigned traits;
	unsigned held_mbufs; /* per queue, beyond its descriptors */
	const char *caveat; /* what users must know of it */
	const char *long_frame_cure; /* how to make it carry longer frames */

	/* Runs before the EAL opens a --vdev. `arguments` may be NULL. */
	void (*before_open)(const char *arguments);
	/* Corrects the frame and buffer sizes that have been planned. */
	int (*plan_frames)(struct device *device, struct text_error *error);
	/* Runs before any worker can use the port. */
	int (*before_use)(const struct device *device, struct text_error *error);
	/* Takes the place of asking the driver. */
	bool (*read_link)(const struct device *device);
	/* Whether the port calls its peer once, as it starts, and must start anew to call again. */
	bool (*dials)(const struct device *device);
};

/* Never NULL: a driver that is not known is taken to be a NIC's that tells the truth. */
const struct driver *driver_find(const char *name);

/* Takes the value of a --vdev, and runs its driver's before_open(). */
void driver_before_open(const char *vdev);

#endif
