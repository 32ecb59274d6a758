/* SPDX-License-Identifier: BSD-3-Clause */
/* Sizes each pool so that full queues on some ports cannot starve the others. */
#include "fwd/ports/mbuf_pool.h"

#include <unistd.h>

#include <rte_mbuf_pool_ops.h>

#define CACHE_MBUFS 256

/* A cache fills to half as much again; net_pcap spreads each frame of a burst over up to 64 KB. */
#define WORKER_MBUFS \
	(CACHE_MBUFS * 3 / 2 + EMOMA_MAX_BURST * (UINT16_MAX / RTE_MBUF_DEFAULT_DATAROOM + 1))

#define MIN_MBUFS 8191

struct pool_plan {
	unsigned mbufs;
	uint32_t data_room;
	unsigned flags;
};

static int
pool_node(const struct port *port, int fallback)
{
	return port->node >= 0 ? port->node : fallback;
}

static unsigned
pool_size(const struct options *options, unsigned in_ports, unsigned workers)
{
	return options->mbufs ?: RTE_MAX(in_ports + workers * WORKER_MBUFS, (unsigned)MIN_MBUFS);
}

/* Any port may be sent any pool's mbufs, so one plan serves every node. */
static struct pool_plan
plan_pool(const struct port_set *set)
{
	/* Without this flag, no mbuf may cross a page: AF_XDP cannot cope with the gaps. */
	struct pool_plan plan = {
		.data_room = RTE_MBUF_DEFAULT_DATAROOM,
		.flags = RTE_MEMPOOL_F_NO_IOVA_CONTIG,
	};
	unsigned in_ports = 0;

	FOR_EACH_BIT(id, set->mask) {
		const struct port *port = &set->ports[id];

		in_ports += port_mbufs(port);
		plan.data_room = RTE_MAX(plan.data_room, port->device.buffer_size);
		if (!device_is(&port->device, DRIVER_SOFTWARE))
			plan.flags = 0;
	}
	plan.mbufs = pool_size(set->options, in_ports, set->workers);
	return plan;
}

static uint32_t
element_size(uint32_t data_room)
{
	return sizeof(struct rte_mbuf) + RTE_PKTMBUF_HEADROOM + data_room;
}

/* What rte_pktmbuf_pool_create() does, which takes no flags. */
static struct rte_mempool *
create_pool(const struct pool_plan *plan, int node)
{
	char name[RTE_MEMPOOL_NAMESIZE];

	snprintf(name, sizeof(name), "emoma_mbufs_%d", node);

	struct rte_mempool *pool = rte_mempool_create_empty(
		name, plan->mbufs, element_size(plan->data_room), CACHE_MBUFS,
		sizeof(struct rte_pktmbuf_pool_private), node, plan->flags);

	if (pool == NULL)
		return NULL;
	if (rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), NULL) == 0) {
		rte_pktmbuf_pool_init(pool, NULL);
		if (rte_mempool_populate_default(pool) >= 0) {
			rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
			return pool;
		}
	}
	rte_mempool_free(pool);
	return NULL;
}

struct rte_mempool *
mbuf_pool_for_port(struct port_set *set, const struct port *port, int node)
{
	node = pool_node(port, node);
	if (set->pools[node] == NULL) {
		struct pool_plan plan = plan_pool(set);

		set->pools[node] = create_pool(&plan, node);
	}
	return set->pools[node];
}

static size_t
plan_bytes(const struct pool_plan *plan, bool hugepages)
{
	size_t object = rte_mempool_calc_obj_size(element_size(plan->data_room), plan->flags, NULL);
	size_t ring = rte_align32pow2(plan->mbufs + 1) * sizeof(void *);

	if (!(plan->flags & RTE_MEMPOOL_F_NO_IOVA_CONTIG) && !hugepages)
		object = RTE_ALIGN_CEIL(object, (size_t)getpagesize());
	return plan->mbufs * object + ring + RTE_MAX_LCORE * sizeof(struct rte_mempool_cache);
}

size_t
mbuf_pool_bytes(const struct port_set *set, int node)
{
	struct pool_plan plan = plan_pool(set);
	uint64_t nodes = 0;

	FOR_EACH_BIT(id, set->mask)
		nodes |= RTE_BIT64(pool_node(&set->ports[id], node));
	return mask_count(nodes) * plan_bytes(&plan, rte_eal_has_hugepages());
}

size_t
mbuf_pool_bytes_estimate(const struct options *options, unsigned ports, unsigned workers,
			 bool hugepages)
{
	unsigned rx_queues = options->map.count ?: ports * (options->queues ?: workers);
	unsigned in_ports =
		rx_queues * options->rx_descriptors + ports * workers * options->tx_descriptors;
	struct pool_plan plan = {
		.mbufs = pool_size(options, in_ports, workers),
		.data_room = RTE_MBUF_DEFAULT_DATAROOM,
	};

	return plan_bytes(&plan, hugepages);
}
