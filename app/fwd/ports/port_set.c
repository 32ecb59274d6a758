/* SPDX-License-Identifier: BSD-3-Clause */
/* The order in which ports and pools come up and go down. */
#include "fwd/ports/port_set.h"

#include <rte_malloc.h>

#include "fwd/log/log.h"
#include "fwd/os/interrupt_thread.h"
#include "fwd/ports/mbuf_pool.h"
#include "fwd/ports/redial.h"

int
port_set_check_miss(const struct miss_action *miss, uint64_t mask, struct text_error *error)
{
	if (miss->action != RULE_OUTPUT ||
	    (miss->port < OPTIONS_MAX_PORTS && (mask & RTE_BIT64(miss->port)) != 0))
		return 0;
	return text_fail(error, "unknown_port", NULL,
			 "--miss: there is no port %u: the ports in use have the mask 0x%" PRIx64,
			 miss->port, mask);
}

static int
choose_ports(const struct options *options, uint64_t *chosen, struct text_error *error)
{
	uint64_t present = 0;
	uint16_t id;

	RTE_ETH_FOREACH_DEV(id) {
		if (id < OPTIONS_MAX_PORTS)
			present |= RTE_BIT64(id);
	}
	if (present == 0)
		return text_fail(
			error, "unknown_port", NULL,
			"there are no ports: bind a NIC with dpdk-devbind.py, or give the EAL a --vdev");

	*chosen = options->port_mask ?: present;
	if (*chosen & ~present)
		return text_fail(error, "unknown_port", NULL,
				 "there is no port %u: the ports present have the mask 0x%" PRIx64,
				 rte_bsf64(*chosen & ~present), present);
	return port_set_check_miss(&options->miss, *chosen, error);
}

static int
plan(struct port_set *set, struct text_error *error)
{
	uint64_t chosen;

	if (set->workers == 0)
		return text_fail(
			error, "bad_value", NULL,
			"two lcores are needed, one for control and one for a worker: give the EAL -l 0-1, or --lcores '0@0,1@0' to share a CPU");

	int status = choose_ports(set->options, &chosen, error);

	if (status != 0)
		return status;
	FOR_EACH_BIT(id, chosen) {
		status = port_plan(&set->ports[id], id, set->options, set->workers, error);
		if (status != 0)
			return status;
	}
	set->mask = chosen;
	return 0;
}

int
port_set_create(struct port_set **out, const struct options *options, struct text_error *error)
{
	struct port_set *set = calloc(1, sizeof(*set));

	if (set == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	set->options = options;
	set->workers = rte_lcore_count() - 1;
	pthread_mutex_init(&set->ethdev_lock, NULL);

	int status = plan(set, error);

	if (status == 0)
		*out = set;
	else
		port_set_free(set);
	return status;
}

int
port_set_configure(struct port_set *set, int node, struct text_error *error)
{
	FOR_EACH_BIT(id, set->mask) {
		struct port *port = &set->ports[id];
		struct rte_mempool *pool = mbuf_pool_for_port(set, port, node);

		if (pool == NULL) {
			text_error_set(error, "out_of_memory", NULL,
				       "no memory for the packet buffers of port %u", port->id);
			return -ENOMEM;
		}

		int status = port_configure(port, pool, set->workers, error);

		if (status != 0)
			return status;
	}
	return 0;
}

static int
start_ports(struct port_set *set, struct text_error *error)
{
	FOR_EACH_BIT(id, set->mask) {
		struct port *port = &set->ports[id];
		const struct driver *driver = port->device.driver;
		int status =
			driver->before_use != NULL ? driver->before_use(&port->device, error) : 0;

		if (status == 0 && !port_dials(port))
			status = port_start(port, error);
		if (status != 0)
			return status;
	}
	return 0;
}

int
port_set_start(struct port_set *set, struct text_error *error)
{
	pthread_mutex_lock(&set->ethdev_lock);
	int status = start_ports(set, error);

	pthread_mutex_unlock(&set->ethdev_lock);
	return status != 0 ? status : redial_start(set, error);
}

void
port_set_follow_links(struct port_set *set)
{
	FOR_EACH_BIT(id, set->mask) {
		struct port *port = &set->ports[id];

		pthread_mutex_lock(&set->ethdev_lock);
		bool up = port_read_link(port), was_up = atomic_exchange(&port->link_up, up);

		port_keep_promiscuous(port);
		pthread_mutex_unlock(&set->ethdev_lock);
		if (up != was_up)
			LOG(INFO, "port %u (%s): link %s", port->id, port->device.name,
			    up ? "up" : "down");
	}
}

void
port_set_close(struct port_set *set)
{
	if (set == NULL)
		return;
	redial_stop();
	pthread_mutex_lock(&set->ethdev_lock);
	FOR_EACH_BIT(id, set->mask) {
		if (!device_is(&set->ports[id].device, DRIVER_CLOSES_LAST))
			port_close(&set->ports[id]);
	}
	pthread_mutex_unlock(&set->ethdev_lock);
}

void
port_set_free(struct port_set *set)
{
	if (set == NULL)
		return;
	FOR_EACH_BIT(id, set->mask)
		rte_free(set->ports[id].tx);
	for (unsigned node = 0; node < RTE_MAX_NUMA_NODES; node++)
		rte_mempool_free(set->pools[node]);
	pthread_mutex_destroy(&set->ethdev_lock);
	free(set);
}

void
port_set_close_rest(void)
{
	struct rte_eth_dev_info info;
	uint64_t ports = 0;
	uint16_t id;

	RTE_ETH_FOREACH_DEV(id) {
		if (id < OPTIONS_MAX_PORTS && rte_eth_dev_info_get(id, &info) == 0 &&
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
