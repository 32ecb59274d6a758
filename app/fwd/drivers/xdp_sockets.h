/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Tracks the sockets that net_af_xdp makes, because it does not clean up after them. On close it
 * leaks their mbufs, and some releases leave the sockets bound to their queues.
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

/* The sum over a range's sockets. */
struct xdp_report {
	int status; /* 0, or the negative errno with which one of them could not be made */
	uint64_t rx_dropped, tx_dropped; /* by the kernel */
	uint64_t rx_waiting, tx_waiting; /* frames in the rings; exact only while no worker runs */
};

struct xdp_report xdp_sockets_read(struct xdp_range range);

/*
 * One thread calls these two around rte_eth_dev_close(). The first deletes the sockets, and the
 * second frees their mbufs. The driver may detach the interface's XDP program only if
 * `owns_program`.
 */
void xdp_sockets_begin_close(struct xdp_range range, bool owns_program);
void xdp_sockets_end_close(void);

#endif
