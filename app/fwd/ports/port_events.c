/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Events arrive on the EAL's interrupt thread or on a driver's own, and the driver needs that
 * thread to reset or close. So a handler only withdraws the port, and the port's monitor does the
 * rest.
 */
#include "fwd/ports/port_events.h"

#include "fwd/drivers/quiesce.h"
#include "fwd/log/log.h"

static const unsigned meanings[RTE_ETH_EVENT_MAX] = {
	[RTE_ETH_EVENT_INTR_RESET] = DEVICE_NEEDS_RESET,
	[RTE_ETH_EVENT_INTR_RMV] = DEVICE_FAILED,
	[RTE_ETH_EVENT_ERR_RECOVERING] = DEVICE_RECOVERING,
	[RTE_ETH_EVENT_RECOVERY_SUCCESS] = DEVICE_RECOVERED,
	[RTE_ETH_EVENT_RECOVERY_FAILED] = DEVICE_FAILED,
};

/* Each handler holds this while it runs, so that port_events_stop() can wait for it. */
static pthread_rwlock_t handling = PTHREAD_RWLOCK_INITIALIZER;
static struct port_set *listening;

static void
report(struct port *port, struct port_device *dev, unsigned event)
{
	pthread_mutex_lock(&port->lock);
	if (event == DEVICE_RECOVERED || event == DEVICE_FAILED)
		dev->events &= ~DEVICE_RECOVERING;
	dev->events |= event;
	atomic_store(&port->epoch, PORT_WITHDRAWN);
	pthread_mutex_unlock(&port->lock);
	sem_post(&port->news);

	/* The driver frees its rings as soon as this returns. */
	if (event == DEVICE_RECOVERING)
		quiesce_wait(RTE_BIT64(port->id));
}

/* A driver names an ethdev. The bus names a device, which may have several. */
static void
report_by_name(const char *name, bool from_bus, unsigned event)
{
	pthread_rwlock_rdlock(&handling);
	FOR_EACH_BIT(id, listening != NULL ? listening->mask : 0) {
		FOR_EACH_DEVICE(dev, &listening->ports[id]) {
			if (strcmp(from_bus ? dev->bus_name : dev->device.name, name) == 0)
				report(&listening->ports[id], dev, event);
		}
	}
	pthread_rwlock_unlock(&handling);
}

static int
on_driver_event(uint16_t ethdev, enum rte_eth_event_type type, void *argument __rte_unused,
		void *result __rte_unused)
{
	char name[RTE_ETH_NAME_MAX_LEN];

	if (rte_eth_dev_get_name_by_port(ethdev, name) == 0)
		report_by_name(name, false, meanings[type]);
	return 0;
}

static void
on_bus_event(const char *name, enum rte_dev_event_type type, void *argument __rte_unused)
{
	if (type == RTE_DEV_EVENT_REMOVE)
		report_by_name(name, true, DEVICE_REMOVED);
}

static bool
has_pci_device(const struct port_set *set)
{
	FOR_EACH_BIT(id, set->mask) {
		FOR_EACH_DEVICE(dev, &set->ports[id]) {
			if (dev->slot.address[0] != '\0')
				return true;
		}
	}
	return false;
}

int
port_events_start(struct port_set *set, struct text_error *error)
{
	listening = set;

	int status = rte_dev_event_callback_register(NULL, on_bus_event, NULL);

	for (int type = 0; type < RTE_ETH_EVENT_MAX && status == 0; type++) {
		if (meanings[type] != 0)
			status = rte_eth_dev_callback_register(RTE_ETH_ALL, type, on_driver_event,
							       NULL);
	}
	if (status != 0)
		return text_fail(error, "port", NULL, "cannot listen to the drivers: %s",
				 rte_strerror(abs(status)));
	/* Without vfio, a NIC vanishes before anyone is told, and touching it raises SIGBUS. */
	if (has_pci_device(set) && rte_dev_hotplug_handle_enable() != 0)
		LOG(WARNING, "cannot catch SIGBUS, so unplugging a NIC may end the forwarder");
	return 0;
}

/* The callbacks stay registered, and do nothing from now on. */
void
port_events_stop(void)
{
	pthread_rwlock_wrlock(&handling);
	listening = NULL;
	pthread_rwlock_unlock(&handling);
}
