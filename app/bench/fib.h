/* SPDX-License-Identifier: BSD-3-Clause */
/* DPDK's rte_fib and rte_fib6, as the peers of the address tables. */
#ifndef BENCH_FIB_H
#define BENCH_FIB_H

#include "rule/address.h"

#define FIB_NO_ROUTE 0

struct fib {
	struct rte_fib *ipv4;
	struct rte_fib6 *ipv6; /* one of the two */
	size_t bytes; /* of DPDK's heap */
};

/* Both sides give an entry this value, so that their answers can be compared. */
static inline uint16_t
port_of_prefix(const struct ip_address *prefix)
{
	return 2 + prefix->length % 3;
}

/* About what fib_create() takes. These two need entries of one family, and sort them. */
size_t fib_bytes(struct ip_address entries[], size_t count);
struct fib fib_create(struct ip_address entries[], size_t count);

/* IPv4 addresses are in the host's byte order. */
void fib_lookup(const struct fib *fib, void *addresses, unsigned count, uint64_t values[]);
void fib_free(struct fib *fib);

#endif
