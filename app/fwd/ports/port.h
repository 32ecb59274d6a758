/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One port: a number that rules name, and the device behind it. The number, the rules and the
 * counters outlast the device, which may be reset, unplugged and opened again.
 *
 * The main lcore sets a port up. After that only its monitor calls the functions here.
 */
#ifndef FWD_PORTS_PORT_H
#define FWD_PORTS_PORT_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include <rte_spinlock.h>

#include "fwd/config/options.h"
#include "fwd/ports/port_device.h"
#include "fwd/ports/port_report.h"

#define PORT_WITHDRAWN 0

/* Workers take this only if the port has fewer transmit queues than there are workers. */
struct tx_lock {
	rte_spinlock_t lock;
} __rte_cache_aligned;

#define PORT_MAX_OWN_POOLS 8

/* What a port's pool was sized for. */
struct pool_share {
	unsigned held; /* by this port's queues */
	unsigned held_elsewhere; /* by the other ports' transmit queues */
	/*
	 * Pools made when the port outgrew its last one. All are kept: other ports may hold their
	 * mbufs.
	 */
	struct rte_mempool *_Atomic own[PORT_MAX_OWN_POOLS];
};

struct port { /* NOLINT(clang-analyzer-optin.performance.Padding): grouped by who writes */
	/*
	 * Workers may use the port unless this is PORT_WITHDRAWN. It gets a new value each time
	 * that the port is offered to them. What they read of the port changes only while it is
	 * withdrawn.
	 */
	_Atomic uint32_t epoch;
	atomic_bool link_up;
	_Atomic uint32_t link_losses;
	_Atomic uint32_t renames; /* of its interface */

	uint16_t id;
	uint16_t rx_queues;
	uint16_t tx_queues;
	struct tx_lock *tx_locks; /* one for each worker's index */
	struct rte_mempool *pool;
	struct pool_share pool_share;
	int node; /* SOCKET_ID_ANY if unknown */
	const struct options *options;
	unsigned workers;

	/* The first is the device that workers call. Any others are its members. */
	struct port_device *devices;
	unsigned device_count;

	bool started;
	bool promiscuous;
	uint32_t offers;

	/*
	 * Guards the devices' events, changes of `epoch`, and `report`. Never held across a call to
	 * a driver.
	 */
	pthread_mutex_t lock __rte_cache_aligned;
	struct port_report report;
	sem_t news; /* wakes the monitor */
};

#define FOR_EACH_DEVICE(dev_, port)                         \
	for (struct port_device * (dev_) = (port)->devices; \
	     (dev_) < (port)->devices + (port)->device_count; (dev_)++)

static inline struct device *
port_main_device(const struct port *port)
{
	return &port->devices[0].device;
}

/* The devices that move packets: a bond's members, or else the port's one device. */
static inline bool
port_device_is_leaf(const struct port *port, const struct port_device *dev)
{
	return dev != port->devices || port->device_count == 1;
}

static inline bool
port_dials(const struct port *port)
{
	const struct device *device = port_main_device(port);

	return device->driver->dials != NULL && device->driver->dials(device);
}

/* Works out the port's queues and limits from the options and from what its open devices offer. */
int port_plan(struct port *port, struct text_error *error);

/* Returns all the events that a device has reported, and forgets those in `taken`. */
unsigned port_take_events(struct port *port, struct port_device *dev, unsigned taken);

/* Configures the device and its queues as planned, or with fewer queues if it refuses that many. */
int port_configure(struct port *port, struct text_error *error);

/* Starts the device, and offers the port to the workers. */
int port_start(struct port *port, struct text_error *error);

/* Lets the workers use a started port, unless one of its devices has an event pending. */
void port_offer(struct port *port);

/* Takes the port from the workers, and waits until none is in its driver. */
void port_withdraw(struct port *port);

/* Withdraws the port and stops its device. Does nothing unless it has been started. */
void port_stop(struct port *port);

#endif
