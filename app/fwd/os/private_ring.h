/* SPDX-License-Identifier: BSD-3-Clause */
/* An rte_ring between two threads of this process. Its pages take no memory until they are used. */
#ifndef FWD_OS_PRIVATE_RING_H
#define FWD_OS_PRIVATE_RING_H

#include <stdlib.h>

#include <rte_ring.h>

/* It holds `count` - 1 elements. NULL if there is no memory; release it with free(). */
static inline struct rte_ring *
private_ring_new(const char *name, unsigned element_size, unsigned count)
{
	struct rte_ring *ring =
		aligned_alloc(RTE_CACHE_LINE_SIZE, rte_ring_get_memsize_elem(element_size, count));

	if (ring != NULL)
		rte_ring_init(ring, name, count, RING_F_SP_ENQ | RING_F_SC_DEQ);
	return ring;
}

#endif
