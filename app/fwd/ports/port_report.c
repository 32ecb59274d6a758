/* SPDX-License-Identifier: BSD-3-Clause */
/* Names the ports' counters, and hands out their reports. */
#include "fwd/ports/port_report.h"

#include "fwd/ports/port_set.h"

const char *const port_counter_names[PORT_COUNTER_COUNT] = {
	[PORT_RX_PACKETS] = "rx_packets", [PORT_RX_BYTES] = "rx_bytes",
	[PORT_TX_PACKETS] = "tx_packets", [PORT_TX_BYTES] = "tx_bytes",
	[PORT_TX_DROPPED] = "tx_dropped", [PORT_RX_MISSED] = "rx_missed",
	[PORT_RX_ERRORS] = "rx_errors",	  [PORT_RX_NO_MBUF] = "rx_no_mbuf",
	[PORT_TX_ERRORS] = "tx_errors",	  [PORT_RESTARTS] = "restarts",
};

void
port_set_read_port(struct port_set *set, uint16_t id, struct port_report *out)
{
	struct port *port = &set->ports[id];

	pthread_mutex_lock(&port->lock);
	*out = port->report;
	pthread_mutex_unlock(&port->lock);
}

static void
add_pool(struct mbuf_report *report, const struct rte_mempool *pool)
{
	if (pool != NULL) {
		report->total += pool->size;
		report->in_use += rte_mempool_in_use_count(pool);
	}
}

void
port_set_read_mbufs(const struct port_set *set, struct mbuf_report *out)
{
	*out = (struct mbuf_report){0};
	for (unsigned node = 0; node < RTE_MAX_NUMA_NODES; node++)
		add_pool(out, set->pools[node]);
	FOR_EACH_BIT(id, set->mask) {
		for (unsigned i = 0; i < PORT_MAX_OWN_POOLS; i++)
			add_pool(out, set->ports[id].pool_share.own[i]);
	}
}
