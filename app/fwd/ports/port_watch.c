/* SPDX-License-Identifier: BSD-3-Clause */
/* Any of these calls can take seconds on some NIC, so no lock is held across one. */
#include "fwd/ports/port_watch.h"

#include <ctype.h>

#include "fwd/drivers/interface.h"
#include "fwd/log/log.h"

void
port_publish_plan(struct port *port)
{
	const struct device *device = port_main_device(port);
	struct port_report *report = &port->report;
	struct rte_ether_addr mac = {0};

	if (device->interface != NULL)
		mac = device->interface->now.mac;
	else
		rte_eth_macaddr_get(device->ethdev, &mac);
	pthread_mutex_lock(&port->lock);
	rte_ether_format_addr(report->mac, sizeof(report->mac), &mac);
	for (char *c = report->mac; *c != '\0'; c++)
		*c = (char)tolower(*c);
	snprintf(report->name, sizeof(report->name), "%s", device->name);
	snprintf(report->driver, sizeof(report->driver), "%s", device->info.driver_name);
	rte_strlcpy(report->label, device->label, sizeof(report->label));
	if (device->interface != NULL &&
	    strcmp(report->interface, device->interface->now.name) != 0) {
		rte_strlcpy(report->interface, device->interface->now.name,
			    sizeof(report->interface));
		atomic_fetch_add(&port->renames, 1);
	}
	report->id = port->id;
	report->node = port->node;
	report->mtu = device->plan.limits.mtu;
	report->rx_queues = port->rx_queues;
	report->tx_queues = port->tx_queues;
	pthread_mutex_unlock(&port->lock);
}

bool
port_publish_link(struct port *port, const char *down_reason)
{
	struct port_report *report = &port->report;
	bool up = down_reason[0] == '\0';

	if (up == report->link_up &&
	    strncmp(down_reason, report->down_reason, PORT_REASON_SIZE - 1) == 0)
		return false;
	if (atomic_exchange(&port->link_up, up) && !up)
		atomic_fetch_add(&port->link_losses, 1);
	pthread_mutex_lock(&port->lock);
	report->link_up = up;
	rte_strlcpy(report->down_reason, down_reason, sizeof(report->down_reason));
	pthread_mutex_unlock(&port->lock);
	return true;
}

static bool
link_is_up(const struct device *device)
{
	struct rte_eth_link link;

	if (device->driver->traits & DRIVER_LINK_ALWAYS_UP)
		return true;

	int status = rte_eth_link_get_nowait(device->ethdev, &link);

	return status == -ENOTSUP || (status == 0 && link.link_status == RTE_ETH_LINK_UP);
}

const char *
port_read_link(const struct port *port)
{
	const struct device *device = port_main_device(port);

	if (port->started && device->interface != NULL)
		return interface_down_reason(device);
	if (port->started && link_is_up(device))
		return "";

	const char *reason =
		device->driver->down_reason != NULL ? device->driver->down_reason(device) : NULL;

	if (reason != NULL)
		return reason;
	return device_is(device, DRIVER_HAS_PEER) ? "no peer" : "no carrier";
}

static bool
read_stats(const struct port *port, const struct port_device *dev, struct rte_eth_stats *stats)
{
	const struct device *device = &dev->device;

	if (!port_device_is_open(dev) || !port_device_is_leaf(port, dev))
		return false;

	int status = rte_eth_stats_get(device->ethdev, stats);

	if (status != 0 && status != -ENOTSUP)
		LOG(WARNING, "port %u (%s): cannot read its statistics, so the last ones stand: %s",
		    port->id, device->label, rte_strerror(abs(status)));
	if (status == 0 && device->driver->correct_stats != NULL)
		device->driver->correct_stats(device, stats);
	return status == 0;
}

/* A counter that has gone back has been reset, by its driver or by another process. */
static uint64_t
growth(uint64_t now, uint64_t before)
{
	return now >= before ? now - before : now;
}

void
port_read_counters(struct port *port, bool last)
{
	uint64_t *count = port->report.count;
	struct rte_eth_stats stats;

	FOR_EACH_DEVICE(dev, port) {
		if (last && port_device_is_open(dev) && dev->device.interface != NULL)
			interface_begin_gap(&dev->device);
		if (port_device_is_open(dev) && dev->device.driver->poll != NULL)
			dev->device.driver->poll(&dev->device);
		if (!read_stats(port, dev, &stats))
			continue;
		if (last && dev->device.driver->count_stranded != NULL)
			dev->device.driver->count_stranded(&dev->device, &stats);
		pthread_mutex_lock(&port->lock);
		count[PORT_RX_MISSED] += growth(stats.imissed, dev->last_stats.imissed);
		count[PORT_RX_ERRORS] += growth(stats.ierrors, dev->last_stats.ierrors);
		count[PORT_RX_NO_MBUF] += growth(stats.rx_nombuf, dev->last_stats.rx_nombuf);
		count[PORT_TX_ERRORS] += growth(stats.oerrors, dev->last_stats.oerrors);
		pthread_mutex_unlock(&port->lock);
		dev->last_stats = stats;
	}
}

void
port_follow_interfaces(struct port *port)
{
	FOR_EACH_DEVICE(dev, port) {
		if (dev->device.interface == NULL || !port_device_is_open(dev))
			continue;

		enum interface_change change = interface_follow(&dev->device);

		if (change == INTERFACE_ALTERED) {
			pthread_mutex_lock(&port->lock);
			dev->events |= DEVICE_ALTERED;
			pthread_mutex_unlock(&port->lock);
		} else if (port->device_count == 1 && port->started) {
			if (change == INTERFACE_FLAPPED)
				atomic_fetch_add(&port->link_losses, 1);
			port_publish_plan(port);
		}
	}
}

void
port_skip_counters(struct port *port)
{
	struct rte_eth_stats stats;

	FOR_EACH_DEVICE(dev, port) {
		/* An interface's counters never jump, so what they have gained is real. */
		if (dev->device.interface == NULL && read_stats(port, dev, &stats))
			dev->last_stats = stats;
	}
}

void
port_keep_promiscuous(const struct port *port)
{
	const struct device *device = port_main_device(port);

	/* dpdk-dumpcap turns it off when it exits, whatever it found. */
	int status = port->promiscuous && rte_eth_promiscuous_get(device->ethdev) == 0
			     ? rte_eth_promiscuous_enable(device->ethdev)
			     : 0;

	if (status != 0)
		LOG(WARNING, "port %u (%s) did not return to promiscuous mode: %s", port->id,
		    device->label, rte_strerror(abs(status)));
}
