/* SPDX-License-Identifier: BSD-3-Clause */
/* The mbuf pools: one on each NUMA node that has a port. Ports that have no node count as `node`'s.
 */
#ifndef FWD_PORTS_MBUF_POOL_H
#define FWD_PORTS_MBUF_POOL_H

#include "fwd/ports/port_set.h"

/* The pool that this port receives into, made if it is not there yet. NULL if memory is short. */
struct rte_mempool *mbuf_pool_for_port(struct port_set *set, const struct port *port, int node);

/* The bytes that all the pools take. */
size_t mbuf_pool_bytes(const struct port_set *set, int node);

/* The same, for when the ports cannot be asked: it takes them to be NICs on one node. */
size_t mbuf_pool_bytes_estimate(const struct options *options, unsigned ports, unsigned workers,
				bool hugepages);

#endif
