/* SPDX-License-Identifier: BSD-3-Clause */
/* A worker: one lcore that polls its receive queues and takes their packets through the stages. */
#ifndef FWD_DATAPATH_WORKER_H
#define FWD_DATAPATH_WORKER_H

#include "fwd/datapath/injection.h"
#include "fwd/datapath/stages.h"

/* How often a port with DRIVER_NEEDS_TX_CALLS gets one. net_bonding asks for ten a second. */
#define WORKER_TX_CALL_US 20000U

/* A port that comes back with more queues than it had gives this one every `stride`th of them. */
struct rx_queue {
	uint16_t port;
	uint16_t queue;
	uint16_t stride;
};

struct worker {
	struct batch batch;

	unsigned lcore;
	int node;
	uint32_t idle_sleep_us;
	uint64_t needy_ports; /* with DRIVER_NEEDS_TX_CALLS, and left to this worker */
	uint64_t next_tx_call; /* in timer cycles */
	struct injector *injector; /* of one worker, which also sends the heartbeats; else NULL */
	atomic_bool stop;

	/*
	 * For other threads: the counters as they stood between two batches. The copies are
	 * written in turn, so that a worker that loses its CPU half-way holds no reader up.
	 */
	_Atomic uint32_t version __rte_cache_aligned;
	struct worker_counters published[2]; /* version % 2 is the whole one */
	_Atomic uint64_t idle_rounds; /* how often it has found all its queues empty */

	_Atomic uint64_t rounds; /* of polling; counted only if there are pairs */

	unsigned rx_count;
	struct rx_queue rx[];
};

/* The lcore function. Its argument is the worker; it returns once `stop` is set. */
int worker_run(void *argument);

/* For any thread. */
void worker_read_counters(const struct worker *worker, struct worker_counters *out);

#endif
