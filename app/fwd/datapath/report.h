/* SPDX-License-Identifier: BSD-3-Clause */
/* How other threads see the workers. Any thread may call these, at any time. */
#ifndef FWD_DATAPATH_REPORT_H
#define FWD_DATAPATH_REPORT_H

#include <stdint.h>

#include "fwd/datapath/counters.h"
#include "fwd/ports/port_report.h"

struct datapath;

struct worker_report {
	unsigned lcore;
	int node;
	unsigned rx_queues; /* how many it polls */
	struct worker_counters counters;
};

void datapath_read_port(const struct datapath *datapath, uint16_t id, struct port_report *out);

unsigned datapath_worker_count(const struct datapath *datapath);
void datapath_read_worker(const struct datapath *datapath, unsigned index,
			  struct worker_report *out);

/* The sum over all workers. */
void datapath_read_totals(const struct datapath *datapath, struct worker_counters *out);

#endif
