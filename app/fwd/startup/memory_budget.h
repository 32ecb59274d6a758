/* SPDX-License-Identifier: BSD-3-Clause */
/* How much memory the forwarder needs, and how to reserve it. */
#ifndef FWD_STARTUP_MEMORY_BUDGET_H
#define FWD_STARTUP_MEMORY_BUDGET_H

#include "fwd/datapath/datapath.h"
#include "fwd/startup/control_plane.h"

#define MEMORY_ADVICE_SIZE 1536

struct memory_budget {
	struct memory_need rules;
	size_t buffer_bytes;
	size_t total_mb; /* of DPDK's heap, with the EAL's and the drivers' own */
	size_t node_mb[RTE_MAX_NUMA_NODES]; /* the share of each NUMA node; all 0 if that is not
					       known yet */
	bool hugepages;
};

/* `datapath` is NULL until the ports are known; what the EAL options show of them stands in. */
void memory_budget(const struct options *options, const struct datapath *datapath,
		   struct memory_budget *out);

/*
 * Before the EAL starts: fails if the tables are sure not to fit what its options give it, or would
 * be built in more ordinary memory than the machine has free.
 */
int memory_check(const struct options *options, struct text_error *error);

/* Writes a sentence that says how to provide the memory. */
void memory_advice(const struct memory_budget *budget, char advice[MEMORY_ADVICE_SIZE]);

static inline double
megabytes(size_t bytes)
{
	return (double)bytes / (1 << 20);
}

#endif
