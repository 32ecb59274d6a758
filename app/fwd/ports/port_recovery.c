/* SPDX-License-Identifier: BSD-3-Clause */
/* A bond is always created again, because its driver adds members only to a new bond. */
#include "fwd/ports/port_recovery.h"

#include "fwd/drivers/interface.h"
#include "fwd/log/log.h"
#include "fwd/ports/mbuf_pool.h"
#include "fwd/ports/port_watch.h"

void
port_take_apart(struct port *port)
{
	port_stop(port);
	if (port->device_count == 1)
		return;
	FOR_EACH_DEVICE(dev, port) {
		if (dev == port->devices ||
		    (device_is(&dev->device, DRIVER_SETS_UP_ONCE) && !dev->reopened))
			port_device_release(dev);
	}
}

/* If the driver has no reset, stopping the device and setting it up again has to do. */
void
port_reset_device(struct port_device *dev)
{
	const struct device *device = &dev->device;
	int status = rte_eth_dev_reset(device->ethdev);

	if (status != 0 && status != -ENOTSUP) {
		LOG(WARNING, "port %u (%s): cannot reset it, so it will be opened anew: %s",
		    device->port, device->label, rte_strerror(abs(status)));
		port_device_release(dev);
	}
}

bool
port_device_is_back(struct port_device *dev, struct text_error *why)
{
	bool differs = false;

	if (dev->device.interface != NULL) {
		bool back = interface_is_back(&dev->device, &differs, why);

		/* What made the last attempt fail may have been put right. */
		if (differs)
			dev->next_attempt_us = dev->pause_us = 0;
		return back;
	}
	/* The kernel unbinds a NIC only some time after vfio has asked for it back. */
	if (dev->removed && !pci_slot_changed(&dev->slot)) {
		text_error_set(why, "port", NULL, "%s is being unplugged or unbound",
			       dev->bus_name);
		return false;
	}
	return pci_slot_claim(&dev->slot, why);
}

/* One member that cannot start stops a whole bond from starting, so each is tried alone first. */
static int
try_member(const struct port *port, const struct device *member, struct text_error *error)
{
	const struct device_plan *plan = &port_main_device(port)->plan;
	int node = port->pool->socket_id;
	int status = rte_eth_dev_configure(member->ethdev, 1, 1, &(struct rte_eth_conf){0});

	if (status == 0)
		status = rte_eth_rx_queue_setup(member->ethdev, 0, plan->rx_descriptors, node, NULL,
						port->pool);
	if (status == 0)
		status =
			rte_eth_tx_queue_setup(member->ethdev, 0, plan->tx_descriptors, node, NULL);
	if (status == 0)
		status = rte_eth_dev_start(member->ethdev);
	if (status == 0)
		status = rte_eth_dev_stop(member->ethdev);
	return status == 0 ? 0 : device_fail(member, "start", status, error);
}

/* Releases the device, unless its driver is recovering it and so is still using its memory. */
static void
give_up(struct port *port, struct port_device *dev)
{
	if (!device_events_mean_recovering(port_take_events(port, dev, 0)))
		port_device_release(dev);
}

int
port_open_device(struct port *port, struct port_device *dev, struct text_error *error)
{
	port_take_events(port, dev, UINT_MAX); /* they date from before it was closed */

	int status = port_device_open(dev, dev->device.arguments, error);

	if (status == 0 && port->device_count > 1 && !device_is(&dev->device, DRIVER_SETS_UP_ONCE))
		status = try_member(port, &dev->device, error);
	if (status != 0)
		give_up(port, dev);
	return status;
}

static int
open_bond(struct port *port, struct text_error *error)
{
	struct device *bond = port_main_device(port);
	const struct device *members[RTE_MAX_ETHPORTS];
	unsigned count = 0;

	FOR_EACH_DEVICE(dev, port) {
		if (port_device_is_open(dev))
			members[count++] = &dev->device;
	}

	char *arguments = bond->driver->arguments_for(bond, members, count);
	int status = arguments != NULL ? port_device_open(&port->devices[0], arguments, error)
				       : text_out_of_memory(error);

	free(arguments);
	return status != 0 ? status : bond->driver->after_open(bond, error);
}

static int
set_up(struct port *port, struct text_error *error)
{
	int status = port->device_count > 1 ? open_bond(port, error) : 0;

	if (status == 0)
		status = port_plan(port, error);
	if (status == 0)
		status = mbuf_pool_fit(port, error);
	if (status == 0)
		status = port_configure(port, error);
	if (status == 0)
		status = port_start(port, error);
	if (status == 0)
		port_skip_counters(port);
	return status;
}

int
port_put_together(struct port *port, struct text_error *error)
{
	int status = set_up(port, error);

	if (status != 0) {
		port_stop(port);
		FOR_EACH_DEVICE(dev, port)
			give_up(port, dev);
		return status;
	}
	pthread_mutex_lock(&port->lock);
	port->report.count[PORT_RESTARTS]++;
	pthread_mutex_unlock(&port->lock);
	return 0;
}
