/* SPDX-License-Identifier: BSD-3-Clause */
/* The order in which the workers come up and go down. */
#include "fwd/datapath/datapath.h"

#include <rte_malloc.h>

#include "fwd/datapath/assign.h"
#include "fwd/datapath/miss_feed.h"

/* What lies between the workers and the socket thread. */
static int
make_rings(struct datapath *datapath)
{
	struct injector *unassigned = &datapath->injector;

	for (unsigned i = 0; i < datapath->worker_count; i++) {
		struct worker *worker = datapath->workers[i];

		worker->batch.misses = miss_feed_new();
		if (worker->batch.misses == NULL)
			return -ENOMEM;
		if (worker->rx_count != 0) {
			worker->injector = unassigned;
			unassigned = NULL;
		}
	}
	return injector_init(&datapath->injector);
}

int
datapath_create(struct datapath **out, struct port_set *ports, struct text_error *error)
{
	struct datapath *datapath = calloc(1, sizeof(*datapath));

	if (datapath == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	datapath->options = ports->options;
	datapath->ports = ports;
	heartbeats_init(&datapath->heartbeats, ports->options);

	int status = assign_workers(datapath, error);

	if (status == 0 && make_rings(datapath) != 0)
		status = text_fail(error, "out_of_memory", NULL, "out of memory");
	if (status == 0)
		*out = datapath;
	else
		datapath_free(datapath);
	return status;
}

void
datapath_attach(struct datapath *datapath, struct tables *tables)
{
	for (unsigned i = 0; i < datapath->worker_count; i++) {
		struct batch *batch = &datapath->workers[i]->batch;

		batch_attach(batch, tables, datapath->ports);
		batch->forwarding.batch_packets =
			mbuf_pool_is_ample(datapath->ports) ? BATCH_PACKETS : BURST_SIZE;
		/* Even with --heartbeat 0, an appliance may still hold some of an earlier run. */
		batch->heartbeats =
			datapath->options->topology.paired != 0 ? &datapath->heartbeats : NULL;
		batch->mark = quiesce_mark_for(i);
		tables->watermarks[i].caught_up = datapath->workers[i]->rx_count != 0;
		FOR_EACH_BIT(id, datapath->ports->mask) {
			batch->ports[id].port = &datapath->ports->ports[id];
			worker_port_copy(&batch->ports[id], i);
		}
		batch_find_plain_frame(batch);
		FOR_EACH_BURST(burst, batch->bursts, batch->bursts + BATCH_BURSTS)
			burst->batch = batch;
		batch_clear(batch);
	}
}

int
datapath_start(struct datapath *datapath, struct text_error *error)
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
	datapath->injector.closed = true;
}

void
datapath_free(struct datapath *datapath)
{
	if (datapath == NULL)
		return;
	for (unsigned i = 0; i < datapath->worker_count; i++) {
		miss_feed_free(datapath->workers[i]->batch.misses);
		rte_free(datapath->workers[i]);
	}
	injector_destroy(&datapath->injector);
	free(datapath);
}
