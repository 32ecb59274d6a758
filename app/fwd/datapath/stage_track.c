/* SPDX-License-Identifier: BSD-3-Clause */
/* The workers' side of --track. They report the packets of flows that have no entry, and go on. */
#include <stdalign.h>

#include <rte_ring.h>

#include "fwd/datapath/stages.h"

/* The constants of a linear congruential generator, from Numerical Recipes. */
#define RANDOM_MULTIPLIER UINT32_C(1664525)
#define RANDOM_INCREMENT UINT32_C(1013904223)
#define RANDOM_BITS 32

/*
 * Picks packets of the burst. The gaps between them are random, so that no pattern in the traffic
 * hides a flow, and the packets in a gap cost nothing.
 */
static __rte_always_inline uint64_t
sample(const struct burst *burst, struct track_sampler *sampler)
{
	uint64_t picked = 0;
	uint32_t at = sampler->skip;

	while (at < burst->count) {
		/* The first pick only starts the generator. */
		picked |= (uint64_t)(sampler->random != 0) << at;
		sampler->random = sampler->random * RANDOM_MULTIPLIER + RANDOM_INCREMENT;
		at += 1 + ((uint64_t)sampler->random * (2 * TRACK_SAMPLE_GAP - 1) >> RANDOM_BITS);
	}
	sampler->skip = at - burst->count;
	return picked;
}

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

	if (packets == 0)
		return 0;

	/* The control lcore needs only a sample to find the heavy flows that deserve an entry. */
	bool full = atomic_load_explicit(&tables->track_full, memory_order_relaxed) >> table & 1;

	if (full && (packets &= sample(burst, &burst->batch->samplers[table])) == 0)
		return 0;
	FOR_EACH_BIT(i, packets) {
		const void *key = burst_flow_key(burst, info->family, i);

		/* A heavy flow comes in runs, and each run takes one report. */
		if (last == NULL || memcmp(last->key, key, info->key_size) != 0) {
			last = (void *)(reports + count++ * size);
			*last = (struct flow_report){.sampled = full, .in_port = burst->from->id};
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
