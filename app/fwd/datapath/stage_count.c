/* SPDX-License-Identifier: BSD-3-Clause */
/* Counts and stamps the records that a lookup has found, and puts their values in their place. */
#include <rte_prefetch.h>

#include "fwd/datapath/stages.h"

/* For the rules that have no record. */
static void
check_in_ports(struct burst *burst)
{
	const struct action *actions = burst->batch->forwarding.tables->actions;
	uint64_t refused = 0;

	FOR_EACH_BIT(i, burst->uncounted) {
		uint64_t index = burst->values[i] - VALUE_FIRST_ACTION;

		if (index < VALUE_FIRST_RECORD - VALUE_FIRST_ACTION)
			refused |= (uint64_t)!action_admits(&actions[index], burst->from->id) << i;
	}
	burst->unmatched |= refused;
}

/* The uncounted packets whose values name records. */
static uint64_t
with_records(const struct burst *burst)
{
	uint64_t any = 0, every = UINT64_MAX, packets = 0;

	if (burst->uncounted == 0)
		return 0;
	/* The bits that any value has, and those that every value has. Stale values do no harm. */
	for (unsigned i = 0; i < burst->count; i++) {
		any |= burst->values[i];
		every &= burst->values[i];
	}
	if (any % VALUE_END < VALUE_FIRST_RECORD)
		return 0;
	if (value_names_record(any) && value_names_record(every))
		return burst->uncounted;
	FOR_EACH_BIT(i, burst->uncounted)
		packets |= (uint64_t)value_names_record(burst->values[i]) << i;
	return packets;
}

/*
 * Records are as scattered as buckets, so they too are fetched many at once. Into the L2 cache: the
 * L1 cache has too few miss buffers for so many.
 */
static void
fetch_records(const struct burst *burst, uint64_t packets)
{
	const struct record *records = burst->batch->forwarding.tables->records;

	FOR_EACH_BIT(i, packets)
		rte_prefetch1(&records[burst->values[i] - VALUE_FIRST_RECORD]);
}

static void
use_records(struct burst *burst, uint64_t packets, uint32_t now)
{
	const struct tables *tables = burst->batch->forwarding.tables;
	struct record *records = tables->records;
	struct shared_tally *shared = tables->shared_tallies;
	unsigned worker = burst->batch->worker;
	bool dry_run = burst->batch->dry_run;
	uint64_t undecided = 0;

	FOR_EACH_BIT(i, packets) {
		size_t index = burst->values[i] - VALUE_FIRST_RECORD;
		/* Pairs with the release that replaces a rule, after its action is written. */
		uint32_t value = atomic_load_explicit(&records[index].value, memory_order_acquire);

		if (unlikely(value & RECORD_HAS_IN_PORT) &&
		    !action_admits(&tables->actions[value % VALUE_END - VALUE_FIRST_ACTION],
				   burst->from->id)) {
			undecided |= RTE_BIT64(i);
			continue;
		}
		if (likely(!dry_run))
			record_use(&records[index], &shared[index], value, worker,
				   burst->lengths[i], now);
		burst->values[i] = value % VALUE_END;
		undecided |= (uint64_t)(value % VALUE_END == VALUE_TRACKED) << i;
	}
	burst->unmatched |= undecided;
}

/* Each burst's records are on their way while those of the one before are used. */
void
bursts_count(struct burst *first, struct burst *end)
{
	uint64_t ahead = with_records(first);
	uint32_t now = 0;
	/* It was set before any such rule went into a table, so the lookup has acquired it. */
	bool has_in_ports = atomic_load_explicit(&first->batch->forwarding.tables->has_in_ports,
						 memory_order_relaxed);

	fetch_records(first, ahead);
	FOR_EACH_BURST(burst, first, end) {
		uint64_t packets = ahead;

		if (burst + 1 < end) {
			ahead = with_records(burst + 1);
			fetch_records(burst + 1, ahead);
		}
		if (unlikely(has_in_ports))
			check_in_ports(burst);
		if (packets != 0) {
			now = now ?: tables_tick(burst->batch->forwarding.tables);
			use_records(burst, packets, now);
		}
		burst->uncounted = 0;
	}
}
