/* SPDX-License-Identifier: BSD-3-Clause */
/* The order in which ports and pools come up and go down. */
#include "fwd/ports/port_set.h"

#include <stdalign.h>

#include <rte_malloc.h>

#include "fwd/os/interrupt_thread.h"
#include "fwd/ports/mbuf_pool.h"
#include "fwd/ports/port_events.h"
#include "fwd/ports/port_find.h"
#include "fwd/ports/port_monitor.h"
#include "fwd/ports/telemetry_guard.h"

static int
plan(struct port_set *set, struct text_error *error)
{
	if (set->workers == 0)
		return text_fail(
			error, "bad_value", NULL,
			"two lcores are needed, one for control and one for a worker: give the EAL -l 0-1, or --lcores '0@0,1@0' to share a CPU");

	int status = ports_find(set, error);

	FOR_EACH_BIT(id, set->mask) {
		if (status == 0)
			status = port_plan(&set->ports[id], error);
	}
	return status != 0 ? status : port_events_start(set, error);
}

int
port_set_create(struct port_set **out, const struct options *options,
		const struct port_names *names, struct text_error *error)
{
	struct port_set *set = aligned_alloc(alignof(struct port_set), sizeof(*set));

	if (set == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	*set = (struct port_set){
		.options = options, .names = *names, .workers = rte_lcore_count() - 1};

	driver_check_overrides();

	int status = groups_init(&set->groups, &options->topology) != 0 ? text_out_of_memory(error)
									: plan(set, error);

	if (status == 0) {
		*out = set;
	} else {
		port_set_close(set);
		port_set_free(set);
	}
	return status;
}

static int
configure(struct port_set *set, struct port *port, int node, struct text_error *error)
{
	port->pool = mbuf_pool_for_port(set, port, node);
	if (port->pool != NULL)
		port->tx_locks =
			rte_calloc_socket("tx_locks", set->workers, sizeof(*port->tx_locks),
					  RTE_CACHE_LINE_SIZE, port->pool->socket_id);
	if (port->tx_locks == NULL) {
		text_error_set(error, "out_of_memory", NULL,
			       "no memory for the packet buffers of port %u", port->id);
		return -ENOMEM;
	}
	for (unsigned i = 0; i < set->workers; i++)
		rte_spinlock_init(&port->tx_locks[i].lock);
	return mbuf_pool_fit(port, error)
		       ?: mbuf_pool_blame(set, port_configure(port, error), error);
}

int
port_set_configure(struct port_set *set, int node, struct text_error *error)
{
	int status = 0;

	FOR_EACH_BIT(id, set->mask) {
		if (status == 0)
			status = configure(set, &set->ports[id], node, error);
	}
	return status;
}

static int
start(struct port *port, struct text_error *error)
{
	FOR_EACH_DEVICE(dev, port) {
		const struct driver *driver = dev->device.driver;
		int status =
			driver->before_use != NULL ? driver->before_use(&dev->device, error) : 0;

		if (status != 0)
			return status;
	}
	return port_dials(port) ? 0 : port_start(port, error);
}

int
port_set_start(struct port_set *set, struct text_error *error)
{
	int status = 0;

	FOR_EACH_BIT(id, set->mask) {
		if (status == 0)
			status = mbuf_pool_blame(set, start(&set->ports[id], error), error);
	}
	if (status == 0)
		status = mbuf_pool_check(set, error);
	FOR_EACH_BIT(id, set->mask) {
		if (status == 0)
			status = port_monitor_start(&set->monitors[id], &set->ports[id], error);
	}
	return status;
}

void
port_set_stop_monitors(struct port_set *set)
{
	FOR_EACH_BIT(id, set->mask) {
		port_monitor_stop(set->monitors[id]);
		set->monitors[id] = NULL;
	}
}

/* A bond is closed before its members, because closing it releases them. */
static void
close_port(struct port *port)
{
	FOR_EACH_DEVICE(dev, port) {
		if (device_is(&dev->device, DRIVER_CLOSES_LAST))
			continue;
		port_stop(port);
		port_device_close(dev);
	}
}

void
port_set_close(struct port_set *set)
{
	if (set == NULL)
		return;
	port_set_stop_monitors(set);
	port_events_stop();
	telemetry_guard_enter();
	FOR_EACH_BIT(id, set->mask)
		close_port(&set->ports[id]);
	telemetry_guard_leave();
}

int
port_set_check_outcome(const struct port_set *set, struct text_error *error)
{
	FOR_EACH_BIT(id, set->mask) {
		const struct port *port = &set->ports[id];

		FOR_EACH_DEVICE(dev, port) {
			const struct device *device = &dev->device;

			if (device->driver->check_outcome != NULL &&
			    device->driver->check_outcome(
				    device, port->report.count[PORT_RX_ERRORS], error) != 0)
				return -EIO;
		}
	}
	return 0;
}

void
port_set_free(struct port_set *set)
{
	if (set == NULL)
		return;
	groups_destroy(&set->groups);
	FOR_EACH_BIT(id, set->mask) {
		struct port *port = &set->ports[id];

		rte_free(port->tx_locks);
		for (unsigned i = 0; i < PORT_MAX_OWN_POOLS; i++)
			rte_mempool_free(port->pool_share.own[i]);
		FOR_EACH_DEVICE(dev, port)
			port_device_destroy(dev);
		free(port->devices);
		pthread_mutex_destroy(&port->lock);
		sem_destroy(&port->news);
	}
	for (unsigned node = 0; node < RTE_MAX_NUMA_NODES; node++)
		rte_mempool_free(set->pools[node]);
	free(set);
}

void
port_set_close_rest(void)
{
	struct rte_eth_dev_info info;
	uint64_t ports = 0;
	uint16_t id;

	RTE_ETH_FOREACH_DEV(id) {
		if (id < PORTS_MAX && rte_eth_dev_info_get(id, &info) == 0 &&
		    (driver_find(info.driver_name)->traits & DRIVER_CLOSES_LAST))
			ports |= RTE_BIT64(id);
	}
	if (ports != 0)
		interrupt_thread_end();
	FOR_EACH_BIT(port, ports) {
		rte_eth_dev_stop(port);
		rte_eth_dev_close(port);
	}
}
