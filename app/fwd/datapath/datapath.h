/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The workers as one part, for the main lcore to set up and take down in this order. Functions that
 * can fail return a negative errno and fill in `error`; -ENOMEM means that DPDK's heap is too
 * small.
 */
#ifndef FWD_DATAPATH_DATAPATH_H
#define FWD_DATAPATH_DATAPATH_H

#include "fwd/datapath/worker.h"
#include "fwd/ports/port_set.h"

/* Only the functions here change it. */
struct datapath {
	const struct options *options;
	struct port_set *ports;
	unsigned worker_count;
	struct worker *workers[RTE_MAX_LCORE];
	struct injector injector;
	struct heartbeats heartbeats;
	int node; /* where most of the workers that poll are */
};

/* Makes the workers, and chooses one for each queue. `ports` must outlive the datapath. */
int datapath_create(struct datapath **out, struct port_set *ports, struct text_error *error);

/*
 * Tells the workers of the tables and the ports, once those are configured and before they start.
 */
void datapath_attach(struct datapath *datapath, struct tables *tables);

int datapath_start(struct datapath *datapath, struct text_error *error);

/* Any thread may call these three, at any time. The totals are the sum over all workers. */
uint64_t datapath_read_port_counter(const struct datapath *datapath, uint16_t id,
				    enum port_counter counter);
void datapath_read_port(const struct datapath *datapath, uint16_t id, struct port_report *out);
void datapath_read_totals(const struct datapath *datapath, struct worker_counters *out);

/* Stops the workers. The counters can still be read. NULL is allowed. */
void datapath_stop(struct datapath *datapath);

/* After datapath_stop(). NULL is allowed. */
void datapath_free(struct datapath *datapath);

#endif
