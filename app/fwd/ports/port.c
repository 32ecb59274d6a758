/* SPDX-License-Identifier: BSD-3-Clause */
/* Sets a port up through ethdev, asking it only for what it offers. */
#include "fwd/ports/port.h"

#include "fwd/drivers/quiesce.h"
#include "fwd/log/log.h"
#include "fwd/ports/port_watch.h"

/* MBUF_FAST_FREE is never asked for: a flooded mbuf has several references. */
static int
configure_with_mtu(const struct port *port, uint32_t mtu)
{
	const struct device *device = port_main_device(port);
	struct rte_eth_conf conf = {
		.rxmode.mtu = device_is(device, DRIVER_NO_MTU) ? 0 : mtu,
		.txmode.offloads = device->plan.tx_offloads & device->info.tx_offload_capa,
		.intr_conf.rmv = (*device->info.dev_flags & RTE_ETH_DEV_INTR_RMV) != 0,
	};
	uint64_t rss = DEVICE_RSS_WANTED & device->info.flow_type_rss_offloads;

	if (device->plan.scatters) {
		conf.rxmode.offloads |= RTE_ETH_RX_OFFLOAD_SCATTER;
		conf.txmode.offloads |= RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
	}
	if (port->rx_queues > 1 && rss != 0) {
		conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
		conf.rx_adv_conf.rss_conf.rss_hf = rss;
	}

	int status = rte_eth_dev_configure(device->ethdev, port->rx_queues, port->tx_queues, &conf);

	/* Some drivers only note the configuration's MTU, and tell the device in this call. */
	if (status == 0 && conf.rxmode.mtu != 0 && port->device_count == 1 &&
	    (status = rte_eth_dev_set_mtu(device->ethdev, mtu)) == -ENOTSUP)
		return 0;
	return status;
}

static int
configure_device(const struct port *port)
{
	const struct device_plan *plan = &port_main_device(port)->plan;

	if (plan->mtu_slack != 0 &&
	    configure_with_mtu(port, plan->limits.mtu + plan->mtu_slack) == 0)
		return 0;
	return configure_with_mtu(port, plan->limits.mtu);
}

/* A virtual function finds out how many queues its host allows only by asking for them. */
static int
settle_for_fewer_queues(struct port *port, int status)
{
	const struct device *device = port_main_device(port);
	uint16_t rx_queues = port->rx_queues, tx_queues = port->tx_queues;

	if (device_is(device, DRIVER_SOFTWARE | DRIVER_FIXED_QUEUES))
		return status;
	for (uint32_t most = rte_align32pow2(RTE_MAX(rx_queues, tx_queues)) / 2; most != 0;
	     most /= 2) {
		port->rx_queues = RTE_MIN(rx_queues, most);
		port->tx_queues = RTE_MIN(tx_queues, most);
		if (configure_device(port) == 0) {
			LOG_ALWAYS(
				WARNING,
				"port %u (%s) refuses %u receive and %u transmit queues, so it has %u and %u",
				port->id, device->label, rx_queues, tx_queues, port->rx_queues,
				port->tx_queues);
			return 0;
		}
	}
	port->rx_queues = rx_queues;
	port->tx_queues = tx_queues;
	return status;
}

static int
set_up_queues(const struct port *port)
{
	const struct device *device = port_main_device(port);
	struct rte_eth_rxconf rx_conf = device->info.default_rxconf;
	int node = port->pool->socket_id, status = 0;

	/* One full queue must not hold up a NIC's others. Drivers without the setting ignore it. */
	rx_conf.rx_drop_en |= port->rx_queues > 1;
	rx_conf.rx_drop_en &= !device_is(device, DRIVER_HIDES_QUEUE_DROPS);
	for (uint16_t q = 0; q < port->rx_queues && status == 0; q++)
		status = rte_eth_rx_queue_setup(device->ethdev, q, device->plan.rx_descriptors,
						node, &rx_conf, port->pool);
	for (uint16_t q = 0; q < port->tx_queues && status == 0; q++)
		status = rte_eth_tx_queue_setup(device->ethdev, q, device->plan.tx_descriptors,
						node, NULL);
	return status;
}

unsigned
port_take_events(struct port *port, struct port_device *dev, unsigned taken)
{
	pthread_mutex_lock(&port->lock);

	unsigned events = dev->events;

	dev->events &= ~taken;
	pthread_mutex_unlock(&port->lock);
	return events;
}

int
port_configure(struct port *port, struct text_error *error)
{
	const struct device *device = port_main_device(port);
	unsigned earlier_events = port_take_events(port, &port->devices[0], 0);
	int status = configure_device(port);
	char step[64];

	snprintf(step, sizeof(step), "take --queues %u and --mtu %u", port->rx_queues,
		 device->plan.limits.mtu);
	if (status != 0 && settle_for_fewer_queues(port, status) != 0)
		return device_fail(device, step, status, error);

	if (device_is(device, DRIVER_RESETS_TO_CONFIGURE))
		port_take_events(port, &port->devices[0], DEVICE_NEEDS_RESET & ~earlier_events);

	status = set_up_queues(port);
	if (status != 0)
		return device_fail(device, "set up its queues", status, error);

	/* Headers are parsed in software, so the driver may save itself the work. */
	rte_eth_dev_set_ptypes(device->ethdev, RTE_PTYPE_UNKNOWN, NULL, 0);
	port_publish_plan(port);
	return 0;
}

static void
become_promiscuous(struct port *port)
{
	const struct device *device = port_main_device(port);

	/* On some NICs, and on virtual functions, promiscuous mode does not cover multicast. */
	if (!device_is(device, DRIVER_SOFTWARE))
		rte_eth_allmulticast_enable(device->ethdev);

	int status = rte_eth_promiscuous_enable(device->ethdev);

	port->promiscuous = status == 0;
	if (status != 0 &&
	    !(status == -ENOTSUP && device_is(device, DRIVER_SOFTWARE | DRIVER_NEVER_PROMISCUOUS)))
		LOG_ALWAYS(
			WARNING,
			"port %u (%s) refuses promiscuous mode (%s): it may receive only frames sent to its own address",
			port->id, device->label, rte_strerror(abs(status)));
}

/*
 * Receive and transmit callbacks stay with the id when a device closes, and the next device to get
 * that id would run them. A dpdk-dumpcap that ended meanwhile, for one, has freed their ring.
 */
static void
clear_callbacks(uint16_t ethdev)
{
	for (unsigned q = 0; q < RTE_MAX_QUEUES_PER_PORT; q++) {
		rte_eth_fp_ops[ethdev].rxq.clbk[q] = NULL;
		rte_eth_fp_ops[ethdev].txq.clbk[q] = NULL;
	}
}

int
port_start(struct port *port, struct text_error *error)
{
	const struct device *device = port_main_device(port);
	int status = rte_eth_dev_start(device->ethdev);

	if (status != 0)
		return device_fail(device, "start", status, error);
	port->started = true;
	FOR_EACH_DEVICE(dev, port) {
		if (dev->reopened && port_device_is_open(dev))
			clear_callbacks(dev->device.ethdev);
		dev->reopened = false;
	}
	FOR_EACH_DEVICE(dev, port) {
		const struct driver *driver = dev->device.driver;

		if (port_device_is_open(dev) && driver->after_start != NULL &&
		    (status = driver->after_start(&dev->device, error)) != 0)
			return status;
	}
	/* A kernel interface is made promiscuous by interface_attach(), until the process ends. */
	if (device->interface == NULL)
		become_promiscuous(port);
	port_offer(port);
	return 0;
}

void
port_offer(struct port *port)
{
	unsigned events = 0;

	pthread_mutex_lock(&port->lock);
	FOR_EACH_DEVICE(dev, port)
		events |= dev->events;
	/* Pairs with the acquire in worker_port_enter(), which then sees the queues and plan. */
	if (events == 0)
		atomic_store_explicit(&port->epoch, ++port->offers, memory_order_release);
	pthread_mutex_unlock(&port->lock);
}

void
port_withdraw(struct port *port)
{
	pthread_mutex_lock(&port->lock);
	atomic_store(&port->epoch, PORT_WITHDRAWN);
	pthread_mutex_unlock(&port->lock);
	quiesce_wait(RTE_BIT64(port->id));
}

void
port_stop(struct port *port)
{
	const struct device *device = port_main_device(port);

	if (!port->started)
		return;
	port->started = false;
	port_withdraw(port);

	int status = rte_eth_dev_stop(device->ethdev);

	if (status != 0)
		LOG(WARNING, "port %u (%s) did not stop: %s", port->id, device->label,
		    rte_strerror(abs(status)));
}
