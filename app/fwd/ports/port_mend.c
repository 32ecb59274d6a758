/* SPDX-License-Identifier: BSD-3-Clause */
/* A bond is made anew each time, because its driver takes its members only when it is new. */
#include "fwd/ports/port_mend.h"

#include "fwd/drivers/interface.h"
#include "fwd/log/log.h"
#include "fwd/ports/mbuf_pool.h"
#include "fwd/ports/port_watch.h"

static bool
sets_up_once(const struct part *part)
{
	return (part->device.driver->traits & DRIVER_SETS_UP_ONCE) != 0;
}

void
port_take_apart(struct port *port)
{
	port_stop(port);
	if (port->part_count == 1)
		return;
	FOR_EACH_PART(part, port) {
		if (part == port->parts || (sets_up_once(part) && !part->reopened))
			part_release(part);
	}
}

/* A driver that has no reset is mended by being stopped and set up again. */
void
port_reset_part(struct part *part)
{
	const struct device *device = &part->device;
	int status = rte_eth_dev_reset(device->ethdev);

	if (status != 0 && status != -ENOTSUP) {
		LOG(WARNING, "port %u (%s): cannot reset it, so it will be opened anew: %s",
		    device->port, device->label, rte_strerror(abs(status)));
		part_release(part);
	}
}

bool
port_part_is_back(struct part *part, struct text_error *why)
{
	bool differs = false;

	if (part->device.interface != NULL) {
		bool back = interface_is_back(&part->device, &differs, why);

		/* What made the last attempt fail may have been put right. */
		if (differs)
			part->next_attempt_us = part->pause_us = 0;
		return back;
	}
	/* The kernel unbinds a NIC only some time after vfio has asked for it back. */
	if (part->removed && !pci_slot_changed(&part->slot)) {
		text_error_set(why, "port", NULL, "%s is being unplugged or unbound",
			       part->bus_name);
		return false;
	}
	return pci_slot_claim(&part->slot, why);
}

/* One member that cannot start stops a whole bond from starting, so each is tried alone first. */
static int
try_member(const struct port *port, const struct device *member, struct text_error *error)
{
	const struct device_plan *plan = &port_device(port)->plan;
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

/* Closing a device that its driver is mending would free it under that driver. */
static void
give_up(struct port *port, struct part *part)
{
	if (!part_events_mean_recovering(port_take_events(port, part, 0)))
		part_release(part);
}

int
port_open_part(struct port *port, struct part *part, struct text_error *error)
{
	port_take_events(port, part, UINT_MAX); /* they were of the device that was closed */

	int status = part_open(part, part->device.arguments, error);

	if (status == 0 && port->part_count > 1 && !sets_up_once(part))
		status = try_member(port, &part->device, error);
	if (status != 0)
		give_up(port, part);
	return status;
}

static int
open_bond(struct port *port, struct text_error *error)
{
	struct device *bond = port_device(port);
	const struct device *members[RTE_MAX_ETHPORTS];
	unsigned count = 0;

	FOR_EACH_PART(part, port) {
		if (part_is_open(part))
			members[count++] = &part->device;
	}

	char *arguments = bond->driver->arguments_for(bond, members, count);
	int status = arguments != NULL ? part_open(&port->parts[0], arguments, error)
				       : text_out_of_memory(error);

	free(arguments);
	return status != 0 ? status : bond->driver->after_open(bond, error);
}

static int
set_up(struct port *port, struct text_error *error)
{
	int status = port->part_count > 1 ? open_bond(port, error) : 0;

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
		FOR_EACH_PART(part, port)
			give_up(port, part);
		return status;
	}
	pthread_mutex_lock(&port->lock);
	port->report.count[PORT_RESTARTS]++;
	pthread_mutex_unlock(&port->lock);
	return 0;
}
