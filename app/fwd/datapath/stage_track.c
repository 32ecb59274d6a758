/* SPDX-License-Identifier: BSD-3-Clause */
/* The workers' side of --track. They report the packets of flows that have no entry, and go on. */
#include <stdalign.h>

#include <rte_ring.h>

#include "fwd/datapath/stages.h"

/* Returns how many of the packets were reported. */
static __rte_always_inline unsigned
report(const struct burst *burst, enum table_id table, uint64_t packets)
{
	const struct tables *tables = burst->batch->forwarding.tables;
	const struct table_info *info = &table_info[table];
	struct rte_ring *ring = tables->flow_rings[burst->batch->worker].of[table];
	size_t size = flow_report_size(table);
	alignas(RTE_CACHE_LINE_SIZE) char reports[BURST_SIZE * FLOW_REPORT_MAX_SIZE];
	struct flow_report *last = NULL;
	unsigned count = 0;

	if (packets == 0 ||
	    (atomic_load_explicit(&tables->track_full, memory_order_relaxed) >> table & 1))
		return 0;
	FOR_EACH_BIT(i, packets) {
		const void *key = burst_flow_key(burst, info->family, i);

		/* A heavy flow comes in runs, and each run takes one report. */
		if (last == NULL || memcmp(last->key, key, info->key_size) != 0) {
			last = (void *)(reports + count++ * size);
			last->packets = last->bytes = 0;
			memcpy(last->key, key, info->key_stride);
		}
		last->packets++;
		last->bytes += burst->lengths[i];
	}
	return rte_ring_sp_enqueue_bulk_elem(ring, reports, size, count, NULL) != 0
		       ? mask_count(packets)
		       : 0;
}

void
burst_track(struct burst *burst, uint64_t packets)
{
	unsigned reported = 0;

	FOR_EACH_TABLE_UNROLLED(table) {
		if (table_info[table].learns == LEARNS_FLOWS)
			reported += report(burst, table, packets & burst_eligible(burst, table));
	}

	burst->batch->counters.count[WORKER_TRACK_REPORTS] += reported;
	burst->batch->counters.count[WORKER_TRACK_LOST] += mask_count(packets) - reported;
}
