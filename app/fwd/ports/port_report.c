/* SPDX-License-Identifier: BSD-3-Clause */
/* Gathers the drivers' figures. */
#include "fwd/ports/port_report.h"

#include <ctype.h>

#include "fwd/ports/port_set.h"

const char *const port_counter_names[PORT_COUNTER_COUNT] = {
	[PORT_RX_PACKETS] = "rx_packets", [PORT_RX_BYTES] = "rx_bytes",
	[PORT_TX_PACKETS] = "tx_packets", [PORT_TX_BYTES] = "tx_bytes",
	[PORT_TX_DROPPED] = "tx_dropped", [PORT_RX_MISSED] = "rx_missed",
	[PORT_RX_ERRORS] = "rx_errors",	  [PORT_RX_NO_MBUF] = "rx_no_mbuf",
	[PORT_TX_ERRORS] = "tx_errors",
};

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
port_set_read_port(struct port_set *set, uint16_t id, struct port_report *out)
{
	const struct port *port = &set->ports[id];

	*out = (struct port_report){
		.id = id,
		.name = port->device.name,
		.driver = port->device.info.driver_name,
		.node = port->node,
		.link_up = atomic_load(&port->link_up),
		.mtu = port->device.mtu,
		.rx_queues = port->rx_queues,
		.tx_queues = port->tx_queues,
	};

	pthread_mutex_lock(&set->ethdev_lock);
	read_device(port, out);
	pthread_mutex_unlock(&set->ethdev_lock);
}

void
port_set_read_mbufs(const struct port_set *set, struct mbuf_report *out)
{
	*out = (struct mbuf_report){0};
	for (unsigned node = 0; node < RTE_MAX_NUMA_NODES; node++) {
		const struct rte_mempool *pool = set->pools[node];

		if (pool != NULL) {
			out->total += pool->size;
			out->in_use += rte_mempool_in_use_count(pool);
		}
	}
}
