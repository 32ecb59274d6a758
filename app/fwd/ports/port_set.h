/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * All the ports in use, for the main lcore to set up and take down in this order. Functions that
 * can fail return a negative errno and fill in `error`; -ENOMEM means that DPDK's heap is too
 * small.
 */
#ifndef FWD_PORTS_PORT_SET_H
#define FWD_PORTS_PORT_SET_H

#include "containers/bit_mask.h"
#include "fwd/ports/groups.h"
#include "fwd/ports/port.h"

/* Only the functions of this folder change it. */
struct port_set { /* NOLINT(clang-analyzer-optin.performance.Padding): there is only one */
	const struct options *options;
	unsigned workers;
	uint64_t mask; /* a bit for each port id in use */
	struct port_names names; /* as they were at the start */
	struct port ports[PORTS_MAX];
	struct groups groups;
	struct rte_mempool *pools[RTE_MAX_NUMA_NODES];
	struct port_monitor *monitors[PORTS_MAX];
};

/* Chooses the ports and plans their queues. `options` must outlive the set. */
int port_set_create(struct port_set **out, const struct options *options,
		    const struct port_names *names, struct text_error *error);

/* Makes the mbuf pools and configures the ports. Those with no NUMA node get a pool on `node`. */
int port_set_configure(struct port_set *set, int node, struct text_error *error);

/* Starts the ports, and a monitor for each. */
int port_set_start(struct port_set *set, struct text_error *error);

/* Stops the monitors. The reports then have the drivers' last statistics. */
void port_set_stop_monitors(struct port_set *set);

/*
 * Once the workers have stopped: closes the ports, but for those left to port_set_close_rest().
 * NULL is allowed, here and in port_set_free().
 */
void port_set_close(struct port_set *set);

/* After that: fails if a port did not do all its work, as when a capture was cut short. */
int port_set_check_outcome(const struct port_set *set, struct text_error *error);
void port_set_free(struct port_set *set);

/*
 * Closes every port with DRIVER_CLOSES_LAST, in use or not. That ends the EAL's interrupt thread,
 * so it is the last thing before rte_eal_cleanup().
 */
void port_set_close_rest(void);

#endif
