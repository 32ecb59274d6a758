/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Keeps track of the sockets that net_af_xdp makes, because it does not clean up after them:
 * closed, it keeps their mbufs, leaves the first bound to its queue, and forgets the others.
 */
#ifndef FWD_DRIVERS_XDP_SOCKETS_H
#define FWD_DRIVERS_XDP_SOCKETS_H

#include <stdbool.h>

#include <rte_ethdev.h>

/* The queues of one interface that a device has. */
struct xdp_range {
	int interface;
	uint32_t first;
	uint32_t count;
};

/* 0, or the negative errno with which one of them could not be made. */
int xdp_sockets_status(struct xdp_range range);

/* Adds what the kernel has dropped at them. */
void xdp_sockets_add_drops(struct xdp_range range, struct rte_eth_stats *stats);

/* Adds the frames that wait in their rings. */
void xdp_sockets_add_waiting(struct xdp_range range, struct rte_eth_stats *stats);

/*
 * One thread calls these two around rte_eth_dev_close(). The first deletes the sockets, and the
 * second frees their mbufs. The driver may detach the interface's XDP program only if
 * `owns_program`.
 */
void xdp_sockets_begin_close(struct xdp_range range, bool owns_program);
void xdp_sockets_end_close(void);

#endif
