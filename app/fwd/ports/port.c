/* SPDX-License-Identifier: BSD-3-Clause */
/* Sets a port up through ethdev, asking it only for what it offers. */
#include "fwd/ports/port.h"

#include <rte_malloc.h>

#include "fwd/drivers/quiesce.h"
#include "fwd/log/log.h"

#define RSS_WANTED (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP)

unsigned
port_mbufs(const struct port *port)
{
	return port->rx_queues * (port->rx_descriptors + port->device.driver->held_mbufs) +
	       port->tx_queues * port->tx_descriptors;
}

/* MBUF_FAST_FREE is never asked for: a flooded mbuf has several references. */
static int
configure_device(const struct port *port, struct text_error *error)
{
	struct rte_eth_conf conf = {0};
	uint64_t rss = RSS_WANTED & port->device.info.flow_type_rss_offloads;
	char step[64];

	if (!device_is(&port->device, DRIVER_NO_MTU))
		conf.rxmode.mtu = port->device.mtu;
	if (port->scatters) {
		conf.rxmode.offloads = RTE_ETH_RX_OFFLOAD_SCATTER;
		conf.txmode.offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
	}
	if (port->rx_queues > 1 && rss != 0) {
		conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
		conf.rx_adv_conf.rss_conf.rss_hf = rss;
	}

	int status = rte_eth_dev_configure(port->id, port->rx_queues, port->tx_queues, &conf);

	snprintf(step, sizeof(step), "take --queues %u and --mtu %u", port->rx_queues,
		 port->device.mtu);
	return status == 0 ? 0 : device_fail(&port->device, step, status, error);
}

static int
set_up_queues(struct port *port, struct rte_mempool *pool, unsigned workers)
{
	struct rte_eth_rxconf rx_conf = port->device.info.default_rxconf;
	int status = 0;

	port->tx = rte_calloc_socket("tx_queues", port->tx_queues, sizeof(*port->tx),
				     RTE_CACHE_LINE_SIZE, pool->socket_id);
	if (port->tx == NULL)
		return -ENOMEM;

	/* One full queue must not hold up a NIC's others. Drivers without the setting ignore it. */
	rx_conf.rx_drop_en |= port->rx_queues > 1;
	for (uint16_t q = 0; q < port->rx_queues && status == 0; q++)
		status = rte_eth_rx_queue_setup(port->id, q, port->rx_descriptors, pool->socket_id,
						&rx_conf, pool);

	for (uint16_t q = 0; q < port->tx_queues && status == 0; q++) {
		rte_spinlock_init(&port->tx[q].lock);
		port->tx[q].shared = q + port->tx_queues < workers;
		status = rte_eth_tx_queue_setup(port->id, q, port->tx_descriptors, pool->socket_id,
						NULL);
	}
	return status;
}

int
port_configure(struct port *port, struct rte_mempool *pool, unsigned workers,
	       struct text_error *error)
{
	int status = configure_device(port, error);

	if (status != 0)
		return status;
	status = set_up_queues(port, pool, workers);
	if (status != 0)
		return device_fail(&port->device, "set up its queues", status, error);

	/* Headers are parsed in software, so the driver may save itself the work. */
	rte_eth_dev_set_ptypes(port->id, RTE_PTYPE_UNKNOWN, NULL, 0);
	return 0;
}

int
port_start(struct port *port, struct text_error *error)
{
	int status = rte_eth_dev_start(port->id);

	if (status != 0)
		return device_fail(&port->device, "start", status, error);

	/* On some NICs, and on virtual functions, promiscuous mode does not cover multicast. */
	if (!device_is(&port->device, DRIVER_SOFTWARE))
		rte_eth_allmulticast_enable(port->id);
	status = rte_eth_promiscuous_enable(port->id);
	port->promiscuous = status == 0;
	if (status != 0 && !(status == -ENOTSUP && device_is(&port->device, DRIVER_SOFTWARE)))
		LOG_ALWAYS(
			WARNING,
			"port %u (%s) refuses promiscuous mode (%s): it may receive only frames sent to its own address",
			port->id, port->device.name, rte_strerror(abs(status)));

	atomic_store(&port->running, true);
	atomic_store(&port->link_up, port_read_link(port));
	return 0;
}

bool
port_read_link(const struct port *port)
{
	struct rte_eth_link link;

	if (!port_is_running(port))
		return false;
	if (port->device.driver->read_link != NULL)
		return port->device.driver->read_link(&port->device);

	int status = rte_eth_link_get_nowait(port->id, &link);

	return status == -ENOTSUP || (status == 0 && link.link_status == RTE_ETH_LINK_UP);
}

static void
warn_of_failure(const struct port *port, const char *step, int status)
{
	if (status != 0)
		LOG(WARNING, "port %u (%s) did not %s: %s", port->id, port->device.name, step,
		    rte_strerror(abs(status)));
}

/* dpdk-dumpcap turns it off when it exits, whatever it found. */
void
port_keep_promiscuous(const struct port *port)
{
	if (port->promiscuous && rte_eth_promiscuous_get(port->id) == 0)
		warn_of_failure(port, "return to promiscuous mode",
				rte_eth_promiscuous_enable(port->id));
}

void
port_stop(struct port *port)
{
	if (!atomic_exchange(&port->running, false))
		return;
	quiesce_wait();
	warn_of_failure(port, "stop", rte_eth_dev_stop(port->id));
}

void
port_close(struct port *port)
{
	port_stop(port);
	warn_of_failure(port, "close", rte_eth_dev_close(port->id));
}
