/* SPDX-License-Identifier: BSD-3-Clause */
/* The order in which ports, pools and workers come up and go down. */
#include "fwd/datapath/datapath.h"

#include <rte_malloc.h>

#include "fwd/datapath/assign.h"
#include "fwd/datapath/grace.h"
#include "fwd/datapath/mbuf_pool.h"
#include "fwd/datapath/memif.h"

_Static_assert(OPTIONS_MAX_PORTS <= VALUE_DROP, "a port's number must be a table value");

int
datapath_check_miss(const struct miss_action *miss, uint64_t port_mask, struct text_error *error)
{
	if (miss->action != RULE_OUTPUT ||
	    (miss->port < OPTIONS_MAX_PORTS && (port_mask & RTE_BIT64(miss->port)) != 0))
		return 0;
	return text_fail(error, "unknown_port", NULL,
			 "--miss: there is no port %u: the ports in use have the mask 0x%" PRIx64,
			 miss->port, port_mask);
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
	return datapath_check_miss(&options->miss, *chosen, error);
}

static int
plan(struct datapath *datapath, struct text_error *error)
{
	unsigned workers = rte_lcore_count() - 1;
	uint64_t chosen;

	if (workers == 0)
		return text_fail(
			error, "bad_value", NULL,
			"two lcores are needed, one for control and one for a worker: give the EAL -l 0-1, or --lcores '0@0,1@0' to share a CPU");

	int status = choose_ports(datapath->options, &chosen, error);

	if (status != 0)
		return status;
	FOR_EACH_BIT(id, chosen) {
		status = port_plan(&datapath->ports[id], id, datapath->options, workers, error);
		if (status != 0)
			return status;
	}
	datapath->port_mask = chosen;
	return assign_workers(datapath, error);
}

int
datapath_create(struct datapath **out, const struct options *options, struct text_error *error)
{
	struct datapath *datapath = calloc(1, sizeof(*datapath));

	if (datapath == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	datapath->options = options;
	pthread_mutex_init(&datapath->ethdev_lock, NULL);

	int status = plan(datapath, error);

	if (status == 0)
		*out = datapath;
	else
		datapath_free(datapath);
	return status;
}

int
datapath_configure(struct datapath *datapath, struct text_error *error)
{
	FOR_EACH_BIT(id, datapath->port_mask) {
		struct port *port = &datapath->ports[id];
		struct rte_mempool *pool = mbuf_pool_for_port(datapath, port);

		if (pool == NULL) {
			text_error_set(error, "out_of_memory", NULL,
				       "no memory for the packet buffers of port %u", port->id);
			return -ENOMEM;
		}

		int status = port_configure(port, pool, datapath->worker_count, error);

		if (status != 0)
			return status;
	}
	return 0;
}

static struct forwarding
describe_forwarding(struct datapath *datapath, struct tables *tables)
{
	const struct miss_action *miss = &datapath->options->miss;
	struct forwarding forwarding = {
		.tables = tables,
		.ports = datapath->ports,
		.port_mask = datapath->port_mask,
		.plain_frame = FRAME_MAX,
		.miss = miss->port,
	};

	if (miss->action != RULE_OUTPUT)
		forwarding.miss = miss->action == RULE_FLOOD ? VALUE_FLOOD : VALUE_DROP;
	FOR_EACH_BIT(id, datapath->port_mask)
		forwarding.plain_frame = RTE_MIN(forwarding.plain_frame,
						 datapath->ports[id].mtu + RTE_ETHER_HDR_LEN);
	return forwarding;
}

static int
start_ports(struct datapath *datapath, struct text_error *error)
{
	FOR_EACH_BIT(id, datapath->port_mask) {
		struct port *port = &datapath->ports[id];
		int status = memif_is_client(port) ? 0 : port_start(port, error);

		if (status != 0)
			return status;
	}
	return 0;
}

int
datapath_start_ports(struct datapath *datapath, struct tables *tables, struct text_error *error)
{
	for (unsigned i = 0; i < datapath->worker_count; i++)
		datapath->workers[i]->burst.forwarding = describe_forwarding(datapath, tables);
	grace_set_workers(tables->rcu);

	pthread_mutex_lock(&datapath->ethdev_lock);
	int status = start_ports(datapath, error);

	pthread_mutex_unlock(&datapath->ethdev_lock);
	return status != 0 ? status : memif_care_start(datapath, error);
}

int
datapath_start_workers(struct datapath *datapath, struct text_error *error)
{
	for (unsigned i = 0; i < datapath->worker_count; i++) {
		struct worker *worker = datapath->workers[i];

		if (worker->rx_count != 0 &&
		    rte_eal_remote_launch(worker_run, worker, worker->lcore) != 0)
			return text_fail(error, "lcore", NULL, "cannot start a worker on lcore %u",
					 worker->lcore);
	}
	return 0;
}

void
datapath_stop(struct datapath *datapath)
{
	if (datapath == NULL)
		return;
	for (unsigned i = 0; i < datapath->worker_count; i++)
		atomic_store(&datapath->workers[i]->stop, true);
	rte_eal_mp_wait_lcore();
	grace_set_workers(NULL);

	memif_care_stop();
	pthread_mutex_lock(&datapath->ethdev_lock);
	FOR_EACH_BIT(id, datapath->port_mask) {
		if (!memif_drives(id))
			port_close(&datapath->ports[id]);
	}
	pthread_mutex_unlock(&datapath->ethdev_lock);
}

void
datapath_free(struct datapath *datapath)
{
	if (datapath == NULL)
		return;
	for (unsigned i = 0; i < datapath->worker_count; i++)
		rte_free(datapath->workers[i]);
	FOR_EACH_BIT(id, datapath->port_mask)
		rte_free(datapath->ports[id].tx);
	for (unsigned node = 0; node < RTE_MAX_NUMA_NODES; node++)
		rte_mempool_free(datapath->pools[node]);
	pthread_mutex_destroy(&datapath->ethdev_lock);
	free(datapath);
}
