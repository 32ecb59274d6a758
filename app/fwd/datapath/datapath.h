/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The ports and the workers as one part, for the main lcore to set up and take down in this order.
 * Functions that can fail return a negative errno and fill in `error`; -ENOMEM means that DPDK's
 * heap is too small.
 */
#ifndef FWD_DATAPATH_DATAPATH_H
#define FWD_DATAPATH_DATAPATH_H

#include <pthread.h>

#include "fwd/datapath/report.h"
#include "fwd/datapath/worker.h"

/* Only the functions here change it. */
struct datapath {
	const struct options *options;
	uint64_t port_mask;
	struct port ports[OPTIONS_MAX_PORTS];
	struct rte_mempool *pools[RTE_MAX_NUMA_NODES];

	unsigned worker_count;
	struct worker *workers[RTE_MAX_LCORE];
	int node; /* where most workers are */

	/* Once workers run: ethdev's control functions are for one thread at a time. */
	pthread_mutex_t ethdev_lock;
};

/* Fails if the miss action names a port that is not in the mask. Needs no EAL. */
int datapath_check_miss(const struct miss_action *miss, uint64_t port_mask,
			struct text_error *error);

/* Chooses the ports, their queues, and the worker for each queue. `options` must outlive it. */
int datapath_create(struct datapath **out, const struct options *options, struct text_error *error);

/* Makes the mbuf pools and configures the ports. */
int datapath_configure(struct datapath *datapath, struct text_error *error);

/* Starts the ports, and tells the workers of the tables. */
int datapath_start_ports(struct datapath *datapath, struct tables *tables,
			 struct text_error *error);
int datapath_start_workers(struct datapath *datapath, struct text_error *error);

/*
 * Stops the workers and closes the ports, but for those left to memif_close_all(). The counters can
 * still be read. NULL is allowed.
 */
void datapath_stop(struct datapath *datapath);

/* After datapath_stop(). NULL is allowed. */
void datapath_free(struct datapath *datapath);

#endif
