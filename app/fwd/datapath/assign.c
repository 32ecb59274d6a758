/* SPDX-License-Identifier: BSD-3-Clause */
/* Follows the configuration's map, or spreads the queues evenly with each kept on its own node. */
#include "fwd/datapath/assign.h"

#include <numa.h>

#include <rte_malloc.h>

/* An lcore's number need not be its CPU's, so the kernel is asked about the CPU itself. */
static int
node_of_lcore(unsigned lcore)
{
	rte_cpuset_t cpus = rte_lcore_cpuset(lcore);

	if (numa_available() < 0)
		return 0;
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		if (CPU_ISSET(cpu, &cpus))
			return RTE_MAX(numa_node_of_cpu(cpu), 0);
	}
	return 0;
}

static int
make_workers(struct datapath *datapath)
{
	unsigned queues = 0, lcore;

	FOR_EACH_BIT(id, datapath->ports->mask)
		queues += datapath->ports->ports[id].rx_queues;

	RTE_LCORE_FOREACH_WORKER(lcore) {
		int node = node_of_lcore(lcore) % RTE_MAX_NUMA_NODES;
		size_t size = sizeof(struct worker) + queues * sizeof(struct rx_queue);
		/*
		 * A node may have no hugepages, and need none: its workers may get nothing to poll.
		 */
		struct worker *worker = rte_zmalloc_socket("worker", size, 0, node)
						?: rte_zmalloc("worker", size, 0);

		if (worker == NULL)
			return -ENOMEM;
		worker->batch.worker = datapath->worker_count;
		worker->lcore = lcore;
		worker->node = node;
		worker->idle_sleep_us = datapath->options->idle_sleep_us;
		datapath->workers[datapath->worker_count++] = worker;
	}
	return 0;
}

static void
give_queue(struct worker *worker, const struct port *port, uint16_t queue)
{
	if (queue >= port->rx_queues)
		return; /* the map names more than the port can use */
	worker->rx[worker->rx_count++] =
		(struct rx_queue){.port = port->id, .queue = queue, .stride = port->rx_queues};
	if (queue == 0 && device_is(port_main_device(port), DRIVER_NEEDS_TX_CALLS)) {
		worker->needy_ports |= RTE_BIT64(port->id);
		worker->idle_sleep_us = RTE_MIN(worker->idle_sleep_us, WORKER_TX_CALL_US);
	}
}

static int
follow_map(struct datapath *datapath, const struct queue_assignment *item, struct text_error *error)
{
	for (unsigned i = 0; i < datapath->worker_count; i++) {
		if (datapath->workers[i]->lcore == item->lcore) {
			give_queue(datapath->workers[i], &datapath->ports->ports[item->port],
				   item->queue);
			return 0;
		}
	}
	return text_fail(
		error, "bad_value", NULL, "the map gives port %u queue %u to lcore %u, which %s",
		item->port, item->queue, item->lcore,
		item->lcore == rte_get_main_lcore() ? "is the control lcore"
						    : "is not among the EAL's lcores (-l)");
}

static struct worker *
least_busy_worker(const struct datapath *datapath, int node)
{
	struct worker *best = datapath->workers[0];

	for (unsigned i = 1; i < datapath->worker_count; i++) {
		struct worker *worker = datapath->workers[i];
		bool near = worker->node == node, best_near = best->node == node;

		if (near != best_near ? near : worker->rx_count < best->rx_count)
			best = worker;
	}
	return best;
}

static void
spread_queues(struct datapath *datapath)
{
	FOR_EACH_BIT(id, datapath->ports->mask) {
		const struct port *port = &datapath->ports->ports[id];

		for (uint16_t queue = 0; queue < port->rx_queues; queue++)
			give_queue(least_busy_worker(datapath, port->node), port, queue);
	}
}

static int
node_of_most_pollers(const struct datapath *datapath)
{
	unsigned on_node[RTE_MAX_NUMA_NODES] = {0};
	int best = datapath->workers[0]->node;

	for (unsigned i = 0; i < datapath->worker_count; i++) {
		const struct worker *worker = datapath->workers[i];

		on_node[worker->node] += worker->rx_count != 0;
		if (on_node[worker->node] > on_node[best])
			best = worker->node;
	}
	return best;
}

int
assign_workers(struct datapath *datapath, struct text_error *error)
{
	const struct queue_map *map = &datapath->options->map;
	int status = make_workers(datapath);

	if (status != 0) {
		text_error_set(error, "out_of_memory", NULL, "no memory for the workers");
		return status;
	}
	if (map->count == 0)
		spread_queues(datapath);
	for (size_t i = 0; i < map->count && status == 0; i++)
		status = follow_map(datapath, &map->items[i], error);
	datapath->node = node_of_most_pollers(datapath);
	return status;
}
