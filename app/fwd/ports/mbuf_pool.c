/* SPDX-License-Identifier: BSD-3-Clause */
/* Sizes each pool so that full queues on some ports cannot starve the others. */
#include "fwd/ports/mbuf_pool.h"

#include <unistd.h>

#include <rte_mbuf_pool_ops.h>

#include "fwd/log/log.h"

#define CACHE_MBUFS 256

/* A mempool cache can reach 1.5 times its size, and net_pcap can chain up to 64 KB for a frame. */
#define WORKER_MBUFS                           \
	(CACHE_MBUFS * 3 / 2 + BATCH_PACKETS + \
	 EMOMA_MAX_BURST * (UINT16_MAX / RTE_MBUF_DEFAULT_DATAROOM + 1))

_Static_assert(BATCH_BYTES / RTE_MBUF_DEFAULT_DATAROOM <= EMOMA_MAX_BURST,
	       "the room for a batch's last burst covers the further segments of the others");

#define MIN_MBUFS 8191

/* With fewer than this left over, a driver cannot refill its ring, and receives nothing. */
#define SPARE_MBUFS (2 * EMOMA_MAX_BURST)

struct pool_plan {
	unsigned mbufs;
	unsigned enough; /* what it would have without --mbufs */
	uint32_t data_room;
	unsigned flags;
};

/* With --no-huge there is only one heap. */
static int
pool_node(const struct port *port, int fallback)
{
	if (!rte_eal_has_hugepages())
		return rte_socket_id_by_idx(0);
	return port->node >= 0 ? port->node : fallback;
}

static unsigned
pool_size(unsigned in_ports, unsigned workers)
{
	return RTE_MAX(in_ports + workers * WORKER_MBUFS, (unsigned)MIN_MBUFS);
}

static unsigned
held_to_send(const struct port *port)
{
	return port->tx_queues * port_main_device(port)->plan.tx_mbufs;
}

static unsigned
held_by(const struct port *port)
{
	return port->rx_queues * port_main_device(port)->plan.rx_mbufs + held_to_send(port);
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
		const struct device *device = port_main_device(port);

		in_ports += held_by(port);
		plan.data_room = RTE_MAX(plan.data_room, device->plan.buffer_size);
		if (!device_is(device, DRIVER_SOFTWARE))
			plan.flags = 0;
	}
	plan.enough = pool_size(in_ports, set->workers);
	plan.mbufs = set->options->mbufs ?: plan.enough;
	return plan;
}

static uint32_t
element_size(uint32_t data_room)
{
	return sizeof(struct rte_mbuf) + RTE_PKTMBUF_HEADROOM + data_room;
}

/* What rte_pktmbuf_pool_create() does, which takes no flags. */
static struct rte_mempool *
create_pool(const char *name, const struct pool_plan *plan, int node)
{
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
mbuf_pool_for_port(struct port_set *set, struct port *port, int node)
{
	char name[RTE_MEMPOOL_NAMESIZE];

	port->pool_share.held = held_by(port);
	FOR_EACH_BIT(id, set->mask & ~RTE_BIT64(port->id))
		port->pool_share.held_elsewhere += held_to_send(&set->ports[id]);
	node = pool_node(port, node);
	if (set->pools[node] == NULL) {
		struct pool_plan plan = plan_pool(set);

		snprintf(name, sizeof(name), "emoma_mbufs_%d", node);
		set->pools[node] = create_pool(name, &plan, node);
	}
	return set->pools[node];
}

int
mbuf_pool_fit(struct port *port, struct text_error *error)
{
	struct pool_share *share = &port->pool_share;
	uint32_t room = rte_pktmbuf_data_room_size(port->pool) - RTE_PKTMBUF_HEADROOM;
	const struct device_plan *needs = &port_main_device(port)->plan;
	bool too_large = needs->buffer_limit != 0 && room > needs->buffer_limit;
	unsigned held = RTE_MAX(share->held, held_by(port)), slot = 0;
	struct pool_plan plan = {
		.mbufs = pool_size(held + share->held_elsewhere, port->workers),
		.data_room =
			RTE_MAX(too_large ? RTE_MBUF_DEFAULT_DATAROOM : room, needs->buffer_size),
		.flags = port->pool->flags & RTE_MEMPOOL_F_NO_IOVA_CONTIG,
	};
	char name[RTE_MEMPOOL_NAMESIZE];

	if (held == share->held && plan.data_room == room)
		return 0;
	while (slot < PORT_MAX_OWN_POOLS && share->own[slot] != NULL)
		slot++;
	snprintf(name, sizeof(name), "emoma_port%u_%u", port->id, slot);

	struct rte_mempool *pool =
		slot < PORT_MAX_OWN_POOLS ? create_pool(name, &plan, port->pool->socket_id) : NULL;

	if (pool == NULL)
		return text_fail(
			error, "out_of_memory", NULL,
			"port %u needs packet buffers of its own, and there is no memory for them; start the forwarder with more",
			port->id);
	share->held = held;
	share->own[slot] = pool;
	port->pool = pool;
	return 0;
}

bool
mbuf_pool_is_ample(const struct port_set *set)
{
	struct pool_plan plan = plan_pool(set);

	return plan.mbufs >= plan.enough;
}

int
mbuf_pool_blame(const struct port_set *set, int status, struct text_error *error)
{
	struct pool_plan plan = plan_pool(set);

	if (status == 0 || plan.mbufs >= plan.enough)
		return status;

	size_t length = strlen(error->message);

	snprintf(error->message + length, sizeof(error->message) - length,
		 "; --mbufs %u may be too few, as the queues can hold %u", plan.mbufs, plan.enough);
	return -EINVAL; /* not -ENOMEM, which would blame DPDK's heap */
}

/* The mbufs that the NICs' transmit rings and the workers' caches will hold once traffic flows. */
static unsigned
held_later(const struct port_set *set)
{
	unsigned mbufs = 0;

	FOR_EACH_BIT(id, set->mask) {
		const struct port *port = &set->ports[id];

		if (!device_is(port_main_device(port), DRIVER_SOFTWARE))
			mbufs += held_to_send(port);
	}
	return mbufs != 0 ? mbufs + set->workers * CACHE_MBUFS * 3 / 2 : 0;
}

int
mbuf_pool_check(const struct port_set *set, struct text_error *error)
{
	unsigned needed = held_later(set) + SPARE_MBUFS, enough = plan_pool(set).enough;

	for (unsigned node = 0; node < RTE_MAX_NUMA_NODES; node++) {
		struct rte_mempool *pool = set->pools[node];

		if (pool == NULL)
			continue;
		/* No worker could get at what lies in this lcore's cache. */
		rte_mempool_cache_flush(NULL, pool);

		unsigned left = rte_mempool_avail_count(pool), taken = pool->size - left;
		/* A driver that found the pool empty would have taken more. */
		unsigned advised =
			RTE_MAX(enough, (left < SPARE_MBUFS ? 2 * taken : taken) + needed);

		if (left < SPARE_MBUFS)
			return text_fail(
				error, "port", NULL,
				"the drivers have taken %u of the %u packet buffers, which leaves too few to forward with; give --mbufs %u",
				taken, pool->size, advised);
		if (left < needed)
			LOG_ALWAYS(
				WARNING,
				"the drivers have taken %u of the %u packet buffers, and full transmit queues would use up the rest; give --mbufs %u",
				taken, pool->size, advised);
	}
	return 0;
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

void
mbuf_pool_bytes(const struct port_set *set, int node, size_t bytes[RTE_MAX_NUMA_NODES])
{
	struct pool_plan plan = plan_pool(set);

	FOR_EACH_BIT(id, set->mask)
		bytes[pool_node(&set->ports[id], node)] =
			plan_bytes(&plan, rte_eal_has_hugepages());
}

size_t
mbuf_pool_bytes_least(const struct options *options)
{
	return (size_t)(options->mbufs ?: MIN_MBUFS) * element_size(RTE_MBUF_DEFAULT_DATAROOM);
}

size_t
mbuf_pool_bytes_estimate(const struct options *options, unsigned ports, unsigned workers,
			 bool hugepages)
{
	unsigned rx_queues = options->map.count ?: ports * (options->queues ?: workers);
	unsigned in_ports =
		rx_queues * options->rx_descriptors + ports * workers * options->tx_descriptors;
	struct pool_plan plan = {
		.mbufs = options->mbufs ?: pool_size(in_ports, workers),
		.data_room = RTE_MBUF_DEFAULT_DATAROOM,
	};

	return plan_bytes(&plan, hugepages);
}
