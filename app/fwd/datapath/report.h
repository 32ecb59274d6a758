/* SPDX-License-Identifier: BSD-3-Clause */
/* How other threads see the ports and workers. Any thread may call these, at any time. */
#ifndef FWD_DATAPATH_REPORT_H
#define FWD_DATAPATH_REPORT_H

#include <stdbool.h>
#include <stdint.h>

#include "fwd/datapath/counters.h"

struct datapath;

struct worker_report {
	unsigned lcore;
	int node;
	unsigned rx_queues; /* how many it polls */
	struct worker_counters counters;
};

struct port_report {
	uint16_t id;
	const char *name; /* the strings last as long as the datapath */
	const char *driver;
	char mac[sizeof("00:00:00:00:00:00")];
	int node; /* -1 if unknown */
	bool link_up;
	uint32_t mtu;
	unsigned rx_queues;
	unsigned tx_queues;
	uint64_t count[PORT_COUNTER_COUNT];
};

struct mbuf_report {
	unsigned total;
	unsigned in_use; /* in receive rings, waiting to be sent, or in a worker's hands */
};

/* A bit for each port id in use. */
uint64_t datapath_port_mask(const struct datapath *datapath);
void datapath_read_port(struct datapath *datapath, uint16_t id, struct port_report *out);

unsigned datapath_worker_count(const struct datapath *datapath);
void datapath_read_worker(const struct datapath *datapath, unsigned index,
			  struct worker_report *out);

/* The sum over all workers. */
void datapath_read_totals(const struct datapath *datapath, struct worker_counters *out);

void datapath_read_mbufs(const struct datapath *datapath, struct mbuf_report *out);

#endif
