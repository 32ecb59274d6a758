/* SPDX-License-Identifier: BSD-3-Clause */
/* Probes and removes devices. The EAL's lists of them have no lock of their own. */
#include "fwd/ports/part.h"

#include <pthread.h>
#include <stdlib.h>

#include <rte_bus.h>
#include <rte_devargs.h>

#include "fwd/log/log.h"

static pthread_mutex_t probing = PTHREAD_MUTEX_INITIALIZER;

/* Under that lock: the parts that have each id. An id may be given out again while it closes. */
static unsigned users[RTE_MAX_ETHPORTS];

static bool
is_on_bus(const struct rte_device *device, const char *bus)
{
	return strcmp(rte_bus_name(rte_dev_bus(device)), bus) == 0;
}

/* A virtual device claims the node of whichever thread made it. */
int
part_node(const struct part *part)
{
	return is_on_bus(part->device.info.device, "vdev")
		       ? SOCKET_ID_ANY
		       : rte_eth_dev_socket_id(part->device.ethdev);
}

int
part_read_info(struct part *part, struct text_error *error)
{
	int status = rte_eth_dev_info_get(part->device.ethdev, &part->device.info);

	return status == 0 ? 0 : device_fail(&part->device, "read its properties", status, error);
}

static void
note_slot(struct part *part)
{
	struct rte_ether_addr mac = {0};

	rte_eth_macaddr_get(part->device.ethdev, &mac);
	pci_slot_note(&part->slot, part->bus_name, &mac);
}

int
part_adopt(struct part *part, uint16_t ethdev, uint16_t port, struct text_error *error)
{
	struct device *device = &part->device;

	*part = (struct part){
		.device = {.port = port, .ethdev = ethdev, .driver = driver_find("")}};
	rte_eth_dev_get_name_by_port(ethdev, device->name);
	rte_eth_dev_get_mtu(ethdev, &device->first_mtu);
	users[ethdev]++;

	int status = part_read_info(part, error);

	if (status != 0)
		return status;

	const struct rte_devargs *devargs = rte_dev_devargs(device->info.device);

	device->driver = driver_find(device->info.driver_name);
	device->plan.traits = device->driver->traits;
	snprintf(part->bus_name, sizeof(part->bus_name), "%s", rte_dev_name(device->info.device));
	note_slot(part);
	if (devargs != NULL && (device->arguments = strdup(devargs->args ?: "")) == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	return 0;
}

void
part_destroy(struct part *part)
{
	if (part_is_open(part))
		users[part->device.ethdev]--;
	free(part->device.arguments);
}

/* Another part on the same device may have had it probed already. */
static int
probe(const struct part *part, const char *arguments, uint16_t *ethdev)
{
	char *devargs;

	if (rte_eth_dev_get_port_by_name(part->device.name, ethdev) == 0)
		return 0;
	if (asprintf(&devargs, "%s,%s", part->bus_name, arguments ?: "") < 0)
		return -ENOMEM;

	int status = rte_dev_probe(devargs);

	free(devargs);
	if (rte_eth_dev_get_port_by_name(part->device.name, ethdev) == 0)
		return 0;
	/* Many drivers fail with -1, whatever the cause. */
	return status < -1 ? status : -ENODEV;
}

int
part_open(struct part *part, const char *arguments, struct text_error *error)
{
	uint16_t ethdev;

	pthread_mutex_lock(&probing);

	int status = probe(part, arguments, &ethdev);

	if (status == 0)
		users[ethdev]++;
	pthread_mutex_unlock(&probing);
	if (status != 0)
		return device_fail(&part->device, "open", status, error);

	part->device.ethdev = ethdev;
	part->removed = false;
	part->last_stats = (struct rte_eth_stats){0};
	note_slot(part);
	return part_read_info(part, error);
}

static void
close_device(struct device *device)
{
	if (device->driver->before_close != NULL)
		device->driver->before_close(device);

	int status = rte_eth_dev_close(device->ethdev);

	if (status != 0)
		LOG(WARNING, "port %u (%s) did not close: %s", device->port, device->name,
		    rte_strerror(abs(status)));
}

/*
 * A NIC that has vanished can keep its driver waiting for a minute, and others may be opened
 * meanwhile. The virtual drivers keep lists of their devices that they do not lock.
 */
static void
close_locked(struct part *part)
{
	struct device *device = &part->device;

	if (is_on_bus(device->info.device, "pci")) {
		pthread_mutex_unlock(&probing);
		close_device(device);
		pthread_mutex_lock(&probing);
	} else {
		close_device(device);
	}
	users[device->ethdev]--;
	device->ethdev = DEVICE_CLOSED;
}

void
part_close(struct part *part)
{
	pthread_mutex_lock(&probing);
	if (part_is_open(part))
		close_locked(part);
	pthread_mutex_unlock(&probing);
}

static void
remove_if_unused(struct rte_device *device)
{
	uint16_t ethdev;

	RTE_ETH_FOREACH_DEV_OF(ethdev, device) {
		if (users[ethdev] != 0)
			return;
	}

	int status = rte_dev_remove(device);

	if (status != 0)
		LOG(WARNING, "cannot release %s: %s", rte_dev_name(device),
		    rte_strerror(abs(status)));
}

void
part_release(struct part *part)
{
	pthread_mutex_lock(&probing);
	if (part_is_open(part)) {
		close_locked(part);
		remove_if_unused(part->device.info.device);
	}
	pthread_mutex_unlock(&probing);
}

void
parts_release_unused(void)
{
	struct rte_eth_dev_info info;
	uint16_t ethdev;

	RTE_ETH_FOREACH_DEV(ethdev) {
		if (rte_eth_dev_info_get(ethdev, &info) == 0 && is_on_bus(info.device, "pci"))
			remove_if_unused(info.device);
	}
}
