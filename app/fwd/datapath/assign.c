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
	unsigned queues = 0, on_node[RTE_MAX_NUMA_NODES] = {0}, lcore;

	FOR_EACH_BIT(id, datapath->ports->mask)
		queues += datapath->ports->ports[id].rx_queues;

	RTE_LCORE_FOREACH_WORKER(lcore) {
		int node = node_of_lcore(lcore) % RTE_MAX_NUMA_NODES;
		size_t size = sizeof(struct worker) + queues * sizeof(struct rx_queue);
		struct worker *worker = rte_zmalloc_socket("worker", size, 0, node);

		if (worker == NULL)
			return -ENOMEM;
		worker->index = datapath->worker_count;
		worker->lcore = lcore;
		worker->node = node;
		worker->idle_sleep_us = datapath->options->idle_sleep_us;
		FOR_EACH_BIT(id, datapath->ports->mask)
			worker->shares[id].tx_queue =
				worker->index % datapath->ports->ports[id].tx_queues;
		datapath->workers[datapath->worker_count++] = worker;

		if (++on_node[node] > on_node[datapath->node])
			datapath->node = node;
	}
	return 0;
}

static void
give_queue(struct worker *worker, uint16_t port, uint16_t queue)
{
	worker->rx[worker->rx_count++] = (struct rx_queue){.port = port, .queue = queue};
}

static int
follow_map(struct datapath *datapath, const struct queue_assignment *item, struct text_error *error)
{
	for (unsigned i = 0; i < datapath->worker_count; i++) {
		if (datapath->workers[i]->lcore == item->lcore) {
			give_queue(datapath->workers[i], item->port, item->queue);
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
			give_queue(least_busy_worker(datapath, port->node), id, queue);
	}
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
	return status;
}
