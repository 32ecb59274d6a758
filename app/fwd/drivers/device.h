/* SPDX-License-Identifier: BSD-3-Clause */
/* A DPDK port as its driver's code sees it: what it is, and what it can carry. */
#ifndef FWD_DRIVERS_DEVICE_H
#define FWD_DRIVERS_DEVICE_H

#include <stdlib.h>

#include <rte_ethdev.h>

#include "fwd/drivers/driver.h"
#include "fwd/drivers/link.h"

#define DEVICE_CLOSED UINT16_MAX

/* No longer frame is forwarded. net_pcap could not write it whole, and no NIC takes more. */
#define FRAME_MAX RTE_ETHER_MAX_JUMBO_FRAME_LEN

#define DEVICE_RSS_WANTED (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP)

/* A frame must keep within all of these. Sizes are in bytes. */
struct frame_limits {
	uint32_t mtu; /* after the Ethernet header and its tags */
	uint32_t min_frame;
	uint32_t max_frame;
	/* The driver may write to a frame shorter than this, so a flooded one must be copied. */
	uint32_t min_shared;
	uint16_t max_segments; /* of a frame that it is sent */
};

/* How a device is to be set up: taken from rte_eth_dev_info, then corrected for its driver. */
struct device_plan {
	unsigned traits;
	struct frame_limits limits;
	uint32_t buffer_size; /* the least data room that its receive buffers must have */
	uint32_t buffer_limit; /* the most that they may have, or 0 */
	uint32_t mtu_slack; /* added to its MTU, if it accepts that, to make room for VLAN tags */
	bool scatters; /* it is asked to spread a long frame over several buffers */
	uint64_t tx_offloads; /* that it needs, beyond what scattering does */

	uint16_t rx_queues; /* the most that would really be given packets */
	uint16_t tx_queues; /* the most that would really send */
	uint16_t rx_descriptors;
	uint16_t tx_descriptors;
	unsigned rx_mbufs; /* the most that one queue holds */
	unsigned tx_mbufs;
};

/* The kernel interface that a device uses. This record is kept while the device is closed. */
struct interface {
	struct link now; /* its index is 0 while it is gone */
	struct link opened; /* as the device was set up for it */
	int first_index; /* these two are as they were at the start */
	uint16_t first_ethdev;
	int watch; /* the sockets of link_watch() and link_hold_promiscuous(), or -1 */
	int promiscuous;

	/* While no device reads the interface, its frames go to the kernel. */
	struct gap {
		bool open;
		uint64_t first_packet; /* its count of received frames when the gap began */
		uint64_t missed; /* in the gap before the device that is open now */
	} gap;
};

struct device {
	uint16_t port; /* the number of the port that it is, or is a member of */
	uint16_t ethdev; /* DPDK's port id, which may change on reopening; or DEVICE_CLOSED */
	const struct driver *driver;
	char name[RTE_ETH_NAME_MAX_LEN];
	char label[2 * RTE_ETH_NAME_MAX_LEN]; /* for messages: its port's name, and its own */
	/* What follows its name in the EAL's options; NULL if they do not name it. */
	char *arguments;
	struct interface *interface; /* NULL unless it borrows one */
	void *own; /* for its driver's file, while it is open */
	uint32_t asked_mtu; /* --mtu, or 0 */
	uint16_t first_mtu; /* before it was ever configured */
	struct rte_eth_dev_info info;
	struct device_plan plan;
};

/* Says "cannot `step`", with the reason for an errno of either sign. Returns it negative. */
static inline int
device_fail(const struct device *device, const char *step, int status, struct text_error *error)
{
	text_error_set(error, "port", NULL, "port %u (%s): cannot %s: %s", device->port,
		       device->label, step, rte_strerror(abs(status)));
	return -abs(status);
}

/* Whether it has any of these enum driver_trait. */
static inline bool
device_is(const struct device *device, unsigned traits)
{
	return (device->plan.traits & traits) != 0;
}

#endif
