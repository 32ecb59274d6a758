/* SPDX-License-Identifier: BSD-3-Clause */
/* The mbuf pools, one for each NUMA node with a port. A port with no node counts as on `node`. */
#ifndef FWD_PORTS_MBUF_POOL_H
#define FWD_PORTS_MBUF_POOL_H

#include "fwd/ports/port_set.h"

/* A worker gathers up to this many packets, and stops once they have this many bytes. */
#define BATCH_PACKETS 256
#define BATCH_BYTES 65536

/* The pool that this port receives into, made if it is not there yet. NULL if memory is short. */
struct rte_mempool *mbuf_pool_for_port(struct port_set *set, struct port *port, int node);

/* Gives a port a pool of its own, if the one that it has does not suit its plan. */
int mbuf_pool_fit(struct port *port, struct text_error *error);

/* False if --mbufs may leave a worker too few buffers to hold more than one burst. */
bool mbuf_pool_is_ample(const struct port_set *set);

/* Returns a port's status. If that is a failure and --mbufs is low, the message says so. */
int mbuf_pool_blame(const struct port_set *set, int status, struct text_error *error);

/* Once the ports have started: fails, or warns, if their drivers have left too few mbufs. */
int mbuf_pool_check(const struct port_set *set, struct text_error *error);

/* Sets the bytes of each node that gets a pool. */
void mbuf_pool_bytes(const struct port_set *set, int node, size_t bytes[RTE_MAX_NUMA_NODES]);

/* The bytes of one pool before the ports are open, assuming that they are NICs on one node. */
size_t mbuf_pool_bytes_estimate(const struct options *options, unsigned ports, unsigned workers,
				bool hugepages);

/* A lower bound on the bytes of a pool. */
size_t mbuf_pool_bytes_least(const struct options *options);

#endif
