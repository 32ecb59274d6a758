/* SPDX-License-Identifier: BSD-3-Clause */
/* What the kernel says of a network interface. It needs no running EAL. */
#ifndef FWD_DRIVERS_LINK_H
#define FWD_DRIVERS_LINK_H

#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>

#include <rte_ether.h>

struct link {
	int index;
	char name[IF_NAMESIZE];
	struct rte_ether_addr mac;
	uint16_t type; /* ARPHRD_ETHER and the like */
	unsigned flags; /* IFF_UP and the like */
	uint32_t mtu;
	uint32_t rx_queues;
	uint32_t tx_queues;
	uint32_t xdp_program; /* its id, or 0 */
	uint32_t times_up; /* how often it has gained its carrier */
	uint64_t rx_packets;
	bool is_veth;
	bool has_qdisc; /* that can hold or refuse a frame */
	bool strips_tags; /* its device takes VLAN tags off the frames that it receives */

	/* Frames that it has lost, apart from those that a socket's own counters show. */
	struct link_losses {
		uint64_t rx_missed;
		uint64_t rx_errors;
		uint64_t tx_errors;
	} losses;
};

/* By its index, or if that is 0, by its name. Returns 0 or a negative errno, such as -ENODEV. */
int link_read(int index, const char *name, struct link *out);

enum link_events {
	LINK_WAS_DOWN = 1 << 0,
	LINK_WAS_REMOVED = 1 << 1, /* deleted, or moved to another namespace */
};

/* Starts to collect the kernel's notifications of one interface. Returns a socket, or -1. */
int link_watch(int index);

/* What has happened since the last call, even if it has been undone since. */
unsigned link_take_events(int watch);

/* Returns a socket, or -1. The interface is promiscuous until it is closed, by whatever cause. */
int link_hold_promiscuous(int index);

#endif
