/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One DPDK ethdev behind a port. It can be closed, released to the system, and opened again. Most
 * ports have one device. A bond has its own, and one for each member.
 */
#ifndef FWD_PORTS_PORT_DEVICE_H
#define FWD_PORTS_PORT_DEVICE_H

#include "fwd/drivers/device.h"
#include "fwd/ports/pci_slot.h"

/* What a driver or the EAL has reported of a device. */
enum device_event {
	DEVICE_NEEDS_RESET = 1 << 0,
	DEVICE_RECOVERING = 1 << 1, /* its driver is recovering it, and it must be left alone */
	DEVICE_RECOVERED = 1 << 2, /* this or DEVICE_FAILED ends DEVICE_RECOVERING */
	DEVICE_FAILED = 1 << 3,
	DEVICE_REMOVED = 1 << 4, /* the kernel is waiting for it, or has taken it already */
	DEVICE_ALTERED = 1 << 5, /* its interface has changed or gone */
};

struct port_device {
	struct device device;
	/* The bus device that the EAL probes. One such device may have several ethdevs. */
	const char *bus;
	char bus_name[RTE_DEV_NAME_MAX_LEN];
	struct pci_slot slot;
	unsigned events; /* under its port's lock */
	bool removed; /* it is not to be opened until its slot has changed */
	bool reopened; /* and has not been started since */
	int64_t next_attempt_us; /* to open it */
	int64_t pause_us;
	struct rte_eth_stats last_stats;
};

static inline bool
port_device_is_open(const struct port_device *dev)
{
	return dev->device.ethdev != DEVICE_CLOSED;
}

static inline bool
device_events_mean_recovering(unsigned events)
{
	return (events & (DEVICE_RECOVERING | DEVICE_REMOVED)) == DEVICE_RECOVERING;
}

/* Takes over an ethdev that the EAL opened. Call port_device_destroy() even if this fails. */
int port_device_adopt(struct port_device *dev, uint16_t ethdev, uint16_t port,
		      struct text_error *error);
void port_device_destroy(struct port_device *dev);

/* Prepares an adopted device for use. A device that is only being inspected skips this. */
int port_device_put_to_use(struct port_device *dev, struct text_error *error);

/* Asks the driver for device.info. */
int port_device_read_info(struct port_device *dev, struct text_error *error);

/* Opens a closed device. `arguments` may be NULL; the driver may adjust them to its interface. */
int port_device_open(struct port_device *dev, const char *arguments, struct text_error *error);

/*
 * Both close a stopped device, and do nothing to a closed one. port_device_release() also removes
 * its bus device from the EAL, unless another open ethdev is on it.
 */
void port_device_close(struct port_device *dev);
void port_device_release(struct port_device *dev);

/* Removes from the EAL the PCI devices that no port uses, so that they can be unplugged. */
void port_devices_release_unused(void);

#endif
