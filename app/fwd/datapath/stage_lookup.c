/* SPDX-License-Identifier: BSD-3-Clause */
/* The lookup stage: one lookup of the whole batch for each table that has rules and packets. */
#include "fwd/datapath/miss_feed.h"
#include "fwd/datapath/stages.h"

/* A table's summaries pay while fewer than one lookup in so many hits. */
#define HIT_SHARE 4
/* A worker follows a change in its traffic within about this many packets. */
#define BALANCE_LIMIT 1024

/* emoma_lookup_many(), by whichever call suits the table's recent share of hits. */
static __rte_always_inline unsigned
look_up_keys(struct batch *batch, enum table_id id, const void *keys, unsigned count,
	     uint64_t values[], uint64_t found[])
{
	const struct emoma *table = batch->forwarding.tables->table[id];
	size_t stride = table_info[id].key_stride;
	int balance = batch->hit_balance[id];
	unsigned hits = balance > 0 ? emoma_lookup_hits(table, keys, stride, count, values, found)
				    : emoma_lookup_many(table, keys, stride, count, values, found);

	balance += (int)(HIT_SHARE * hits) - (int)count;
	balance = RTE_MIN(balance, BALANCE_LIMIT);
	batch->hit_balance[id] = RTE_MAX(balance, -BALANCE_LIMIT);
	return hits;
}

/* The `count` bits from bit `at` on. */
static uint64_t
found_from(const uint64_t found[], unsigned at, unsigned count)
{
	uint64_t bits = found[at / BURST_SIZE] >> at % BURST_SIZE;

	if (at % BURST_SIZE + count > BURST_SIZE)
		bits |= found[at / BURST_SIZE + 1] << (BURST_SIZE - at % BURST_SIZE);
	return bits & UINT64_MAX >> (BURST_SIZE - count);
}

/* `values` and `found` have an entry for each of `packets`. */
static void
take_values(struct burst *burst, uint64_t packets, const uint64_t values[], uint64_t found)
{
	uint64_t matched = 0;

	if (likely(packets == burst_all(burst))) {
		if (values != burst->values)
			memcpy(burst->values, values, burst->count * sizeof(*values));
		matched = found;
	} else {
		FOR_EACH_BIT(i, packets) {
			burst->values[i] = *values++;
			matched |= (found & 1) << i;
			found >>= 1;
		}
	}
	burst->unmatched &= ~matched;
	burst->uncounted |= matched;
}

/* `keys` are those of the bursts' unmatched packets that are eligible for the table. */
static __rte_always_inline void
look_up(struct burst *first, struct burst *end, enum table_id id, const void *keys, unsigned count)
{
	struct batch *batch = first->batch;
	uint64_t gathered[BATCH_PACKETS], found[BATCH_PACKETS / BURST_SIZE];
	uint64_t *values = first + 1 == end && count == first->count ? first->values : gathered;
	unsigned at = 0, hits = look_up_keys(batch, id, keys, count, values, found);

	batch->counters.hits[id] += hits;
	batch->counters.misses[id] += count - hits;
	FOR_EACH_BURST(burst, first, end) {
		uint64_t packets = burst->unmatched & burst_eligible(burst, id);

		if (packets != 0)
			take_values(burst, packets, values + at,
				    found_from(found, at, mask_count(packets)));
		at += mask_count(packets);
	}
}

static __rte_always_inline void
gather_and_look_up(struct burst *first, struct burst *end, enum table_id id)
{
	union table_key keys[BATCH_PACKETS];
	unsigned count = 0;

	FOR_EACH_BURST(burst, first, end) {
		FOR_EACH_BIT(i, burst->unmatched & burst_eligible(burst, id))
			burst_make_key(burst, i, id,
				       (char *)keys + count++ * table_info[id].key_stride);
	}
	if (count != 0)
		look_up(first, end, id, keys, count);
}

/* One step after the first, for the bursts' unmatched packets. */
static void
look_up_step(struct burst *first, struct burst *end, enum lookup_step step)
{
	FOR_EACH_TABLE_UNROLLED(id) {
		if (table_info[id].step != STEP_FLOW && table_info[id].step == step &&
		    tables_in_use(first->batch->forwarding.tables, id)) {
			if (table_has_prefixes(id))
				bursts_look_up_addresses(first, end, id);
			else
				gather_and_look_up(first, end, id);
			bursts_count(first, end);
		}
	}
}

static __rte_always_inline void
miss(struct burst *burst, uint64_t packets)
{
	if (burst->from->miss == VALUE_DROP) {
		burst_drop(burst, packets, DROP_MISS);
		return;
	}

	uint64_t value = burst->from->miss;

	FOR_EACH_BIT(i, packets)
		burst->values[i] = value;
}

/* The first step, whose keys the parser has made. */
static void
look_up_flows(struct batch *batch)
{
	const struct tables *tables = batch->forwarding.tables;
	struct burst *first = batch->bursts, *end = batch->end;

	FOR_EACH_TABLE_UNROLLED(id) {
		enum ip_family family = table_info[id].family;

		if (table_info[id].step == STEP_FLOW && batch->key_count[family] != 0 &&
		    tables_in_use(tables, id))
			look_up(first, end, id, burst_flow_key(first, family, 0),
				batch->key_count[family]);
	}
	FOR_EACH_BURST(burst, first, tables->flow_rings != NULL ? end : first) {
		uint64_t new_flows = burst->unmatched & burst_ip(burst);

		if (new_flows != 0)
			burst_track(burst, new_flows);
	}
	bursts_count(first, end);
}

/*
 * Of these packets, which have no flow rule, an IP packet is reported unless an address rule
 * decides it. Any other is reported if no table has anything for it.
 */
static void
report_misses(struct burst *burst, uint64_t packets)
{
	uint64_t passed = packets & burst->past[STEP_DESTINATION];

	burst->unreported = packets & ~passed;
	if (passed != 0)
		miss_feed_report(burst, passed & (burst->unmatched | burst_ip(burst)));
}

void
batch_lookup(struct batch *batch)
{
	struct burst *first = batch->bursts, *end = batch->end;
	uint64_t any_left = UINT64_MAX;

	FOR_EACH_BURST(burst, first, end) {
		burst->unmatched = burst->live;
		burst->unreported = 0;
		if (unlikely(burst->from->is_paired)) {
			miss(burst, burst->live);
			burst->unmatched = 0;
		}
	}
	look_up_flows(batch);
	for (int step = STEP_FLOW; step < STEP_COUNT; step++) {
		if (step != STEP_FLOW && any_left != 0)
			look_up_step(first, end, step);
		any_left = 0;
		FOR_EACH_BURST(burst, first, end)
			any_left |= burst->past[step] = burst->unmatched;
	}
	if (unlikely(tables_wanted_events(batch->forwarding.tables) & EVENT_BIT(EVENT_MISS))) {
		FOR_EACH_BURST(burst, first, end)
			report_misses(burst, burst->past[STEP_FLOW]);
	}
	FOR_EACH_BURST(burst, first, any_left != 0 ? end : first)
		miss(burst, burst->unmatched);
}

void
burst_look_further(struct burst *burst, uint64_t packets)
{
	burst->unmatched = 0;
	for (int step = STEP_FLOW; step < STEP_COUNT; step++) {
		uint64_t resumed = packets & ~burst->past[step]; /* their rule is in this step */

		look_up_step(burst, burst + 1, step);
		packets &= ~resumed;
		burst->past[step] |= burst->unmatched |= resumed;
	}
	report_misses(burst, burst->unreported);
	miss(burst, burst->unmatched);
}
