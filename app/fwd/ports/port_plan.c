/* SPDX-License-Identifier: BSD-3-Clause */
/* Plans a port from its devices, and decides how many queues it gets. */
#include "fwd/log/log.h"
#include "fwd/ports/device_plan.h"
#include "fwd/ports/port.h"

/* Returns 0 if the options leave it open. */
static unsigned
rx_queues_asked(const struct port *port)
{
	const struct queue_map *map = &port->options->map;
	unsigned mapped = 0;

	for (size_t i = 0; i < map->count; i++)
		mapped += map->items[i].port == port->id;
	return mapped ?: port->options->queues;
}

static unsigned
rx_queues_by_default(const struct port *port)
{
	const struct device *device = port_main_device(port);

	if (device_is(device, DRIVER_FIXED_QUEUES))
		return device->plan.rx_queues;
	return device_is(device, DRIVER_AGREED_QUEUES) ? 1 : port->workers;
}

static int
plan_queues(struct port *port, struct text_error *error)
{
	const struct device *device = port_main_device(port);
	unsigned asked = rx_queues_asked(port),
		 usable = RTE_MIN(device->plan.rx_queues, OPTIONS_MAX_QUEUES);

	if (asked > device->info.max_rx_queues && port->options->map.count != 0)
		return text_fail(error, "port", NULL,
				 "port %u (%s) has %u receive queues, but the map names %u",
				 port->id, device->label, device->info.max_rx_queues, asked);

	port->rx_queues = RTE_MIN(asked ?: rx_queues_by_default(port), usable);
	if (device_is(device, DRIVER_POWER_OF_TWO_QUEUES))
		usable = port->rx_queues = rte_align32prevpow2(port->rx_queues);
	if (asked > usable || (port->rx_queues < usable && device_is(device, DRIVER_FIXED_QUEUES)))
		LOG_ALWAYS(WARNING, "port %u (%s) has %u receive queues, and %u were asked for%s",
			   port->id, device->label, usable, asked,
			   asked < usable ? ": packets on the others will not be read" : "");

	port->tx_queues = device_is(device, DRIVER_PAIRED_QUEUES)
				  ? port->rx_queues
				  : RTE_MIN(port->workers, device->plan.tx_queues);
	return port->tx_queues != 0 ? 0 : device_fail(device, "send", ENOTSUP, error);
}

static int
plan_device(struct port_device *dev, const struct options *options, struct text_error *error)
{
	struct device *device = &dev->device;
	int status = port_device_read_info(dev, error);

	return status != 0 ? status : device_plan_make(device, options, error);
}

int
port_plan(struct port *port, struct text_error *error)
{
	struct device *device = port_main_device(port);
	uint32_t mtu = port->options->mtu;
	bool first = true;

	FOR_EACH_DEVICE(dev, port) {
		if (!port_device_is_open(dev))
			continue;

		int status = plan_device(dev, port->options, error);

		if (status != 0)
			return status;
		if (dev != port->devices) {
			device_plan_narrow(&device->plan, &dev->device.plan, first);
			first = false;
		}
	}
	device_plan_finish(device);
	if (device->plan.limits.mtu < mtu)
		LOG_ALWAYS(WARNING, "port %u (%s) has an MTU of %u, not %u: %s", port->id,
			   device->label, device->plan.limits.mtu, mtu,
			   device->driver->long_frame_cure ?: "it can carry no more");
	return plan_queues(port, error);
}
