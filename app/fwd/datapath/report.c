/* SPDX-License-Identifier: BSD-3-Clause */
/* Gathers the workers' and the drivers' figures, without holding a worker up. */
#include <ctype.h>

#include "fwd/datapath/datapath.h"

uint64_t
datapath_port_mask(const struct datapath *datapath)
{
	return datapath->port_mask;
}

static void
read_device(const struct port *port, struct port_report *out)
{
	struct rte_ether_addr mac = {0};
	struct rte_eth_stats stats;

	rte_eth_macaddr_get(port->id, &mac);
	rte_ether_format_addr(out->mac, sizeof(out->mac), &mac);
	for (char *c = out->mac; *c != '\0'; c++)
		*c = (char)tolower(*c);

	if (!port_is_running(port) || rte_eth_stats_get(port->id, &stats) != 0)
		return;
	out->count[PORT_RX_MISSED] = stats.imissed;
	out->count[PORT_RX_ERRORS] = stats.ierrors;
	out->count[PORT_RX_NO_MBUF] = stats.rx_nombuf;
	out->count[PORT_TX_ERRORS] = stats.oerrors;
}

void
datapath_read_port(struct datapath *datapath, uint16_t id, struct port_report *out)
{
	const struct port *port = &datapath->ports[id];

	*out = (struct port_report){
		.id = id,
		.name = port->name,
		.driver = port->info.driver_name,
		.node = port->node,
		.link_up = atomic_load(&port->link_up),
		.mtu = port->mtu,
		.rx_queues = port->rx_queues,
		.tx_queues = port->tx_queues,
	};
	for (unsigned i = 0; i < datapath->worker_count; i++) {
		const struct port_share *share = &datapath->workers[i]->shares[id];

		for (unsigned c = 0; c < RTE_DIM(share->count); c++)
			out->count[c] +=
				atomic_load_explicit(&share->count[c], memory_order_relaxed);
	}

	pthread_mutex_lock(&datapath->ethdev_lock);
	read_device(port, out);
	pthread_mutex_unlock(&datapath->ethdev_lock);
}

unsigned
datapath_worker_count(const struct datapath *datapath)
{
	return datapath->worker_count;
}

void
datapath_read_worker(const struct datapath *datapath, unsigned index, struct worker_report *out)
{
	const struct worker *worker = datapath->workers[index];

	out->lcore = worker->lcore;
	out->node = worker->node;
	out->rx_queues = worker->rx_count;
	worker_read_counters(worker, &out->counters);
}

void
datapath_read_totals(const struct datapath *datapath, struct worker_counters *out)
{
	*out = (struct worker_counters){0};
	for (unsigned i = 0; i < datapath->worker_count; i++) {
		struct worker_counters one;

		worker_read_counters(datapath->workers[i], &one);
		worker_counters_add(out, &one);
	}
}

void
datapath_read_mbufs(const struct datapath *datapath, struct mbuf_report *out)
{
	*out = (struct mbuf_report){0};
	for (unsigned node = 0; node < RTE_MAX_NUMA_NODES; node++) {
		const struct rte_mempool *pool = datapath->pools[node];

		if (pool != NULL) {
			out->total += pool->size;
			out->in_use += rte_mempool_in_use_count(pool);
		}
	}
}
