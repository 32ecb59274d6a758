/* SPDX-License-Identifier: BSD-3-Clause */
/* Probes and removes devices. The EAL's lists of them have no lock of their own. */
#include "fwd/ports/port_device.h"

#include <pthread.h>
#include <stdlib.h>

#include <rte_bus.h>
#include <rte_devargs.h>

#include "fwd/drivers/interface.h"
#include "fwd/log/log.h"

static pthread_mutex_t probing = PTHREAD_MUTEX_INITIALIZER;

/* Under that lock: the bus name of each ethdev that is open or closing. */
static char in_use[2 * RTE_MAX_ETHPORTS][RTE_DEV_NAME_MAX_LEN];

/* An empty name finds a free entry. */
static char *
find_use(const char *bus_name)
{
	for (size_t i = 0; i < RTE_DIM(in_use); i++) {
		if (strcmp(in_use[i], bus_name) == 0)
			return in_use[i];
	}
	return NULL;
}

int
port_device_read_info(struct port_device *dev, struct text_error *error)
{
	int status = rte_eth_dev_info_get(dev->device.ethdev, &dev->device.info);

	return status == 0 ? 0 : device_fail(&dev->device, "read its properties", status, error);
}

static void
note_open(struct port_device *dev)
{
	struct rte_ether_addr mac = {0};

	rte_strlcpy(find_use(""), dev->bus_name, RTE_DEV_NAME_MAX_LEN);
	rte_eth_macaddr_get(dev->device.ethdev, &mac);
	pci_slot_note(&dev->slot, dev->bus_name, &mac);
}

/* A bond's own after_open() is called later, when its members are known. */
static int
after_open(struct device *device, struct text_error *error)
{
	const struct driver *driver = device->driver;
	int status = driver->traits & DRIVER_ON_INTERFACE ? interface_attach(device, error) : 0;

	if (status == 0 && driver->own_size != 0 &&
	    (device->own = calloc(1, driver->own_size)) == NULL)
		return text_out_of_memory(error);
	if (status != 0 || driver->after_open == NULL || driver->find_members != NULL)
		return status;
	return driver->after_open(device, error);
}

/*
 * The EAL opened the device with the arguments as they were given. If its driver needs others, it
 * is opened again with those, and gets the same id back.
 */
int
port_device_put_to_use(struct port_device *dev, struct text_error *error)
{
	struct device *device = &dev->device;
	int status = after_open(device, error);

	if (status != 0 || device->driver->fit_arguments == NULL)
		return status;

	char *fitted = device->driver->fit_arguments(device);
	bool differs = fitted != NULL && strcmp(fitted, device->arguments) != 0;

	free(fitted);
	if (!differs)
		return 0;
	port_device_release(dev);
	return port_device_open(dev, device->arguments, error);
}

int
port_device_adopt(struct port_device *dev, uint16_t ethdev, uint16_t port, struct text_error *error)
{
	struct device *device = &dev->device;

	*dev = (struct port_device){
		.device = {.port = port, .ethdev = ethdev, .driver = driver_find("")}};
	rte_eth_dev_get_name_by_port(ethdev, device->name);
	rte_strlcpy(device->label, device->name, sizeof(device->label));
	rte_eth_dev_get_mtu(ethdev, &device->first_mtu);

	int status = port_device_read_info(dev, error);

	if (status != 0) {
		device->ethdev = DEVICE_CLOSED; /* the EAL keeps it */
		return status;
	}

	const struct rte_devargs *devargs = rte_dev_devargs(device->info.device);

	device->driver = driver_find(device->info.driver_name);
	device->plan.traits = device->driver->traits;
	snprintf(dev->bus_name, sizeof(dev->bus_name), "%s", rte_dev_name(device->info.device));
	dev->bus = rte_bus_name(rte_dev_bus(device->info.device));
	note_open(dev);
	if (devargs != NULL && (device->arguments = strdup(devargs->args ?: "")) == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	return 0;
}

void
port_device_destroy(struct port_device *dev)
{
	if (port_device_is_open(dev))
		find_use(dev->bus_name)[0] = '\0';
	free(dev->device.arguments);
	free(dev->device.interface);
}

/* Opening another ethdev of the same bus device may have probed this one already. */
static int
probe(const struct port_device *dev, const char *arguments, uint16_t *ethdev)
{
	char *devargs;

	if (rte_eth_dev_get_port_by_name(dev->device.name, ethdev) == 0)
		return 0;
	if (asprintf(&devargs, "%s,%s", dev->bus_name, arguments ?: "") < 0)
		return -ENOMEM;

	int status = rte_dev_probe(devargs);

	free(devargs);
	if (rte_eth_dev_get_port_by_name(dev->device.name, ethdev) == 0)
		return 0;
	/* Many drivers fail with -1, whatever the cause. */
	return status < -1 ? status : -ENODEV;
}

int
port_device_open(struct port_device *dev, const char *arguments, struct text_error *error)
{
	struct device *device = &dev->device;
	const struct driver *driver = device->driver;
	char *fitted = driver->fit_arguments != NULL ? driver->fit_arguments(device) : NULL;
	uint16_t ethdev;

	pthread_mutex_lock(&probing);

	int status = probe(dev, fitted ?: arguments, &ethdev);

	if (status == 0) {
		device->ethdev = ethdev;
		dev->removed = false;
		dev->reopened = true;
		dev->last_stats = (struct rte_eth_stats){0};
		note_open(dev);
		status = port_device_read_info(dev, error) ?: after_open(device, error);
	} else {
		device_fail(device, "open", status, error);
	}
	pthread_mutex_unlock(&probing);
	free(fitted);
	return status;
}

/*
 * A NIC that has vanished can keep its driver waiting for a minute, so the lock is dropped for it.
 * Not so for the virtual drivers, which keep lists of their devices that they do not lock.
 */
static void
close_locked(struct port_device *dev)
{
	struct device *device = &dev->device;
	bool is_pci = strcmp(dev->bus, "pci") == 0;

	if (is_pci)
		pthread_mutex_unlock(&probing);
	if (device->driver->before_close != NULL)
		device->driver->before_close(device);

	int status = rte_eth_dev_close(device->ethdev);

	if (device->driver->after_close != NULL)
		device->driver->after_close();
	interface_detach(device);
	free(device->own);
	device->own = NULL;
	if (status != 0)
		LOG(WARNING, "port %u (%s) did not close: %s", device->port, device->label,
		    rte_strerror(abs(status)));
	if (is_pci)
		pthread_mutex_lock(&probing);
	find_use(dev->bus_name)[0] = '\0';
	device->ethdev = DEVICE_CLOSED;
}

void
port_device_close(struct port_device *dev)
{
	pthread_mutex_lock(&probing);
	if (port_device_is_open(dev))
		close_locked(dev);
	pthread_mutex_unlock(&probing);
}

static void
remove_if_unused(const char *bus, const char *name)
{
	int status = find_use(name) == NULL ? rte_eal_hotplug_remove(bus, name) : 0;

	if (status != 0)
		LOG(WARNING, "cannot release %s: %s", name, rte_strerror(abs(status)));
}

void
port_device_release(struct port_device *dev)
{
	pthread_mutex_lock(&probing);
	if (port_device_is_open(dev)) {
		close_locked(dev);
		remove_if_unused(dev->bus, dev->bus_name);
	}
	pthread_mutex_unlock(&probing);
}

void
port_devices_release_unused(void)
{
	char name[RTE_DEV_NAME_MAX_LEN];
	struct rte_eth_dev_info info;
	uint16_t ethdev;

	RTE_ETH_FOREACH_DEV(ethdev) {
		if (rte_eth_dev_info_get(ethdev, &info) != 0 ||
		    strcmp(rte_bus_name(rte_dev_bus(info.device)), "pci") != 0)
			continue;
		rte_strlcpy(name, rte_dev_name(info.device), sizeof(name));
		remove_if_unused("pci", name);
	}
}
