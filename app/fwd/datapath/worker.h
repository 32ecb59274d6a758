/* SPDX-License-Identifier: BSD-3-Clause */
/* A worker: one lcore that polls its receive queues and takes each burst through the stages. */
#ifndef FWD_DATAPATH_WORKER_H
#define FWD_DATAPATH_WORKER_H

#include <rte_seqcount.h>

#include "fwd/datapath/stages.h"

struct rx_queue {
	uint16_t port;
	uint16_t queue;
};

struct worker {
	struct burst burst;
	struct port_share shares[OPTIONS_MAX_PORTS];

	unsigned index; /* also its thread id for RCU */
	unsigned lcore;
	int node;
	uint32_t idle_sleep_us;
	atomic_bool stop;

	/* For other threads: the burst's counters as they stood between two bursts. */
	rte_seqcount_t sequence __rte_cache_aligned;
	struct worker_counters published;
	_Atomic uint64_t idle_rounds; /* how often it has found all its queues empty */

	unsigned rx_count;
	struct rx_queue rx[];
};

/* The lcore function. Its argument is the worker; it returns once `stop` is set. */
int worker_run(void *argument);

/* For any thread. */
void worker_read_counters(const struct worker *worker, struct worker_counters *out);

#endif
