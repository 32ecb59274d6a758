/* SPDX-License-Identifier: BSD-3-Clause */
/* Sets a port up through ethdev, asking it only for what it offers. */
#include "fwd/datapath/port.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <rte_malloc.h>

#include "fwd/datapath/grace.h"
#include "fwd/log/log.h"

#define RSS_WANTED (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP)

int
port_fail(const struct port *port, const char *step, int status, struct text_error *error)
{
	text_error_set(error, "port", NULL, "port %u (%s): cannot %s: %s", port->id, port->name,
		       step, rte_strerror(abs(status)));
	return -abs(status);
}

int
port_ask_interface(const struct port *port, unsigned long request, struct ifreq *answer)
{
	memset(answer, 0, sizeof(*answer));
	memcpy(answer->ifr_name, port->interface, sizeof(port->interface));

	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -errno;

	int status = ioctl(fd, request, answer) == 0 ? 0 : -errno;

	close(fd);
	return status;
}

unsigned
port_mbufs(const struct port *port)
{
	return port->rx_queues * (port->rx_descriptors + port->driver->held_mbufs) +
	       port->tx_queues * port->tx_descriptors;
}

/* MBUF_FAST_FREE is never asked for: a flooded mbuf has several references. */
static int
configure_device(const struct port *port, struct text_error *error)
{
	struct rte_eth_conf conf = {0};
	uint64_t rss = RSS_WANTED & port->info.flow_type_rss_offloads;
	char step[64];

	if (!port_is(port, DRIVER_NO_MTU))
		conf.rxmode.mtu = port->mtu;
	if (port->scatters) {
		conf.rxmode.offloads = RTE_ETH_RX_OFFLOAD_SCATTER;
		conf.txmode.offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
	}
	if (port->rx_queues > 1 && rss != 0) {
		conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
		conf.rx_adv_conf.rss_conf.rss_hf = rss;
	}

	int status = rte_eth_dev_configure(port->id, port->rx_queues, port->tx_queues, &conf);

	snprintf(step, sizeof(step), "take --queues %u and --mtu %u", port->rx_queues, port->mtu);
	return status == 0 ? 0 : port_fail(port, step, status, error);
}

static int
set_up_queues(struct port *port, struct rte_mempool *pool, unsigned workers)
{
	struct rte_eth_rxconf rx_conf = port->info.default_rxconf;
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
		return port_fail(port, "set up its queues", status, error);

	/* Headers are parsed in software, so the driver may save itself the work. */
	rte_eth_dev_set_ptypes(port->id, RTE_PTYPE_UNKNOWN, NULL, 0);
	return 0;
}

int
port_start(struct port *port, struct text_error *error)
{
	int status = rte_eth_dev_start(port->id);

	if (status != 0)
		return port_fail(port, "start", status, error);

	/* On some NICs, and on virtual functions, promiscuous mode does not cover multicast. */
	if (!port_is(port, DRIVER_SOFTWARE))
		rte_eth_allmulticast_enable(port->id);
	status = rte_eth_promiscuous_enable(port->id);
	port->promiscuous = status == 0;
	if (status != 0 && !(status == -ENOTSUP && port_is(port, DRIVER_SOFTWARE)))
		LOG_ALWAYS(
			WARNING,
			"port %u (%s) refuses promiscuous mode (%s): it may receive only frames sent to its own address",
			port->id, port->name, rte_strerror(abs(status)));

	atomic_store(&port->running, true);
	atomic_store(&port->link_up, port_read_link(port));
	return 0;
}

bool
port_read_link(const struct port *port)
{
	struct rte_eth_link link;
	struct ifreq answer;

	if (!port_is_running(port))
		return false;
	if (port_is(port, DRIVER_NO_LINK))
		return true;
	/* These drivers say "up" whatever the interface does. */
	if (port_is(port, DRIVER_ON_INTERFACE))
		return port_ask_interface(port, SIOCGIFFLAGS, &answer) == 0 &&
		       (answer.ifr_flags & IFF_RUNNING) != 0;

	int status = rte_eth_link_get_nowait(port->id, &link);

	return status == -ENOTSUP || (status == 0 && link.link_status == RTE_ETH_LINK_UP);
}

static void
warn_of_failure(const struct port *port, const char *step, int status)
{
	if (status != 0)
		LOG(WARNING, "port %u (%s) did not %s: %s", port->id, port->name, step,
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
	grace_wait();
	warn_of_failure(port, "stop", rte_eth_dev_stop(port->id));
}

void
port_close(struct port *port)
{
	port_stop(port);
	warn_of_failure(port, "close", rte_eth_dev_close(port->id));
}
