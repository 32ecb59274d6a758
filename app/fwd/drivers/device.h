/* SPDX-License-Identifier: BSD-3-Clause */
/* A DPDK port as its driver's code sees it: what it is, and what it can carry. */
#ifndef FWD_DRIVERS_DEVICE_H
#define FWD_DRIVERS_DEVICE_H

#include <net/if.h>

#include <rte_ethdev.h>

#include "fwd/drivers/driver.h"

struct device {
	uint16_t id;
	const struct driver *driver;

	/* A frame must keep within all of these. */
	uint32_t mtu; /* bytes after the Ethernet header and its tags */
	uint32_t min_frame;
	uint32_t max_frame;

	uint32_t buffer_size; /* the least data room that its receive buffers must have */
	char name[RTE_ETH_NAME_MAX_LEN];
	char interface[IF_NAMESIZE]; /* with DRIVER_ON_INTERFACE */
	const char *arguments; /* what follows the name in the EAL's options; may be NULL */
	struct rte_eth_dev_info info;
};

/* Says "cannot `step`", with the reason for an errno of either sign. Returns it negative. */
int device_fail(const struct device *device, const char *step, int status,
		struct text_error *error);

static inline bool
device_is(const struct device *device, enum driver_trait trait)
{
	return (device->driver->traits & trait) != 0;
}

#endif
