/* SPDX-License-Identifier: BSD-3-Clause */
/* A port's number is the id that DPDK gave it at the start. */
#include "fwd/ports/port_find.h"

#include "fwd/config/miss_option.h"
#include "fwd/config/topology.h"
#include "fwd/log/log.h"
#include "fwd/ports/port_naming.h"

struct port_masks {
	uint64_t present;
	uint64_t members; /* of some bond */
	uint64_t foreign; /* that the EAL found by itself, and that the machine is using */
};

int
port_check_options(const struct options *options, uint64_t mask, struct text_error *error)
{
	int stray = miss_stray_port(options, mask | options->topology.unchecked);

	if (stray < 0)
		return topology_check_ports(&options->topology, mask, error);
	return text_fail(error, "unknown_port", NULL,
			 "--miss: there is no port %d: the ports in use have the mask 0x%" PRIx64,
			 stray, mask);
}

/* Returns how many members it has, and 0 for a device that is not made of others. */
static int
find_members(const struct device *device, uint16_t members[RTE_MAX_ETHPORTS],
	     struct text_error *error)
{
	return device->driver->find_members != NULL
		       ? device->driver->find_members(device, members, error)
		       : 0;
}

static int
preview_port(struct port_masks *masks, const struct device *device, bool chosen,
	     struct text_error *error)
{
	uint16_t members[RTE_MAX_ETHPORTS];
	int count = find_members(device, members, error);
	const char *owner =
		device->arguments == NULL && !chosen && device->driver->belongs_elsewhere != NULL
			? device->driver->belongs_elsewhere(device)
			: NULL;

	masks->present |= RTE_BIT64(device->port);
	if (owner != NULL) {
		LOG_ALWAYS(
			WARNING,
			"port %u (%s) is left alone, because %s; to take it all the same, name it with -a",
			device->port, device->label, owner);
		masks->foreign |= RTE_BIT64(device->port);
	}
	for (int i = 0; i < count; i++) {
		uint64_t bit = members[i] < PORTS_MAX ? RTE_BIT64(members[i]) : 0;

		if (masks->members & bit)
			return text_fail(error, "port", NULL,
					 "port %u (%s): port %u is named as a member twice",
					 device->port, device->label, members[i]);
		masks->members |= bit;
	}
	return RTE_MIN(count, 0);
}

static int
choose_ports(const struct options *options, uint64_t *chosen, struct text_error *error)
{
	struct port_masks masks = {0};
	struct port_device dev;
	uint16_t id;

	RTE_ETH_FOREACH_DEV(id) {
		if (id >= PORTS_MAX)
			break;

		int status = port_device_adopt(&dev, id, id, error);

		if (status == 0)
			status = preview_port(&masks, &dev.device, options->port_mask >> id & 1,
					      error);
		port_device_destroy(&dev);
		if (status != 0)
			return status;
	}

	uint64_t usable = masks.present & ~masks.members & ~masks.foreign;

	if (usable == 0)
		return text_fail(
			error, "unknown_port", NULL,
			"there are no ports: bind a NIC with dpdk-devbind.py, or give the EAL a --vdev");

	const char *chooser = options->map.count != 0 ? "--map" : "--portmask";

	*chosen = options->port_mask ?: usable;
	if (*chosen & masks.members)
		return text_fail(
			error, "unknown_port", NULL,
			"%s: port %u is a member of a bond, and not a port of its own: the ports have the mask 0x%" PRIx64,
			chooser, rte_bsf64(*chosen & masks.members), usable);
	if (*chosen & ~usable)
		return text_fail(
			error, "unknown_port", NULL,
			"%s: there is no port %u: the ports present have the mask 0x%" PRIx64,
			chooser, rte_bsf64(*chosen & ~usable), usable);
	return port_check_options(options, *chosen, error);
}

static int
add_device(struct port *port, const struct port_names *names, uint16_t ethdev,
	   struct text_error *error)
{
	struct port_device *devices =
		reallocarray(port->devices, port->device_count + 1, sizeof(*devices));

	if (devices == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	port->devices = devices;

	struct device *device = &devices[port->device_count].device;
	int status = port_device_adopt(&devices[port->device_count++], ethdev, port->id, error);

	port_label_device(names, device);
	device->asked_mtu = port->options->mtu;
	if (status == 0)
		status = port_device_put_to_use(&devices[port->device_count - 1], error);
	if (status == 0 && device->driver->caveat != NULL)
		LOG_ALWAYS(WARNING, "port %u (%s): %s", port->id, device->label,
			   device->driver->caveat);
	return status;
}

static int
add_devices(struct port *port, const struct port_names *names, struct text_error *error)
{
	uint16_t members[RTE_MAX_ETHPORTS];
	int status = add_device(port, names, port->id, error);
	int count = status == 0 ? find_members(port_main_device(port), members, error) : status;

	for (int i = 0; i < count && status == 0; i++)
		status = add_device(port, names, members[i], error);
	if (count < 0 || status != 0)
		return status ?: count;

	struct device *device = port_main_device(port);
	const struct port_device *leaf = &port->devices[count != 0];

	/* A virtual device claims the NUMA node of whichever thread made it, so that is ignored. */
	port->node = strcmp(leaf->bus, "vdev") == 0 ? SOCKET_ID_ANY
						    : rte_eth_dev_socket_id(leaf->device.ethdev);
	return count != 0 ? device->driver->after_open(device, error) : 0;
}

int
ports_find(struct port_set *set, struct text_error *error)
{
	uint64_t chosen;
	int status = choose_ports(set->options, &chosen, error);

	if (status != 0)
		return status;
	set->names.mask = chosen;
	FOR_EACH_BIT(id, chosen) {
		struct port *port = &set->ports[id];

		*port = (struct port){.id = id, .options = set->options, .workers = set->workers};
		rte_strlcpy(port->report.alias, port_name(&set->names, id, PORT_ALIAS),
			    PORT_NAME_SIZE);
		rte_strlcpy(port->report.interface, port_name(&set->names, id, PORT_INTERFACE),
			    PORT_NAME_SIZE);
		pthread_mutex_init(&port->lock, NULL);
		sem_init(&port->news, 0, 0);
		set->mask |= RTE_BIT64(id);
		status = add_devices(port, &set->names, error);
		if (status != 0)
			return status;
	}
	port_devices_release_unused();
	return 0;
}
