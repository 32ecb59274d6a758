/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A heavy-hitter filter over the reports that found no room. Flows are hashed to slots, and each
 * slot holds a Boyer-Moore majority vote: its own flow's packets add votes, and those of other
 * flows take votes away. So a flow gains only if it outweighs the rest of its slot, and a flood of
 * one-packet flows elects nobody. One filter serves all workers, so a flow may be spread over them.
 *
 * Victims are found by a hand that goes round the records, as in the CLOCK algorithm.
 */
#include "fwd/store/heavy_flows.h"

#include <rte_common.h>

#include "containers/word_hash.h"

#define SLOT_BITS 12
#define HEAVY_PACKETS (8 * TRACK_SAMPLE_GAP)
#define WINDOW_TICKS (8 * TICKS_PER_SECOND) /* an older estimate of a flow's rate starts again */

/* This margin is wider than the sampling error, so that equal flows do not evict each other. */
#define RATE_MARGIN 4
#define IDLE_SECONDS 10

/* A search ends early once it has seen enough flows, and has one with a negligible share of bytes.
 */
#define SEARCH_FLOWS 64
#define NEGLIGIBLE_SHARE 64
#define SEARCH_RECORDS 16384
#define SEARCH_RECORDS_PER_TICK (32 * SEARCH_RECORDS)

#define CREDITS 1024

/* The bytes that a flow has had from a tick until now. */
struct volume {
	uint64_t bytes;
	uint32_t since;
};

struct heavy_flow {
	uint64_t hash;
	uint32_t votes; /* in packets */
	bool tried; /* it has been found heavy on this volume */
	struct volume volume; /* an estimate */
};

/* What a flow had before its admission. Without this it would be the lightest, and the next to go.
 */
struct credit {
	uint32_t index;
	uint32_t era;
	struct volume volume;
};

struct heavy_flows {
	const struct records *records;
	uint64_t seed;
	uint32_t hand; /* the next record to look at */
	uint32_t search_tick;
	uint32_t searched; /* records, in that tick */
	struct heavy_flow slots[1 << SLOT_BITS];
	struct credit credits[CREDITS]; /* by the record's index; a later one may take the place */
};

struct heavy_flows *
heavy_flows_new(struct arena *arena, const struct records *records)
{
	struct heavy_flows *heavy = arena_alloc(arena, sizeof(*heavy), -1);

	if (heavy != NULL) {
		heavy->records = records;
		heavy->seed = monotonic_us() * GOLDEN_RATIO_64;
	}
	return heavy;
}

struct heavy_flow *
heavy_flows_note(struct heavy_flows *heavy, enum table_id table, const struct flow_report *report)
{
	uint64_t hash = hash_words(heavy->seed + table, report->key, table_key_size(table));
	struct heavy_flow *flow = &heavy->slots[hash >> (sizeof(hash) * CHAR_BIT - SLOT_BITS)];
	uint32_t scale = report->sampled ? TRACK_SAMPLE_GAP : 1;
	uint32_t votes = report->packets * scale, now = heavy->records->clock->tick;

	if (flow->hash != hash) {
		if (flow->votes > votes) {
			flow->votes -= votes;
			return NULL;
		}
		*flow = (struct heavy_flow){.hash = hash, .volume.since = now};
	}
	if (flow->tried && now - flow->volume.since > WINDOW_TICKS) {
		flow->tried = false;
		flow->votes = 0;
		flow->volume = (struct volume){.since = now};
	}
	flow->votes += votes;
	flow->volume.bytes += (uint64_t)report->bytes * scale;
	if (flow->votes < HEAVY_PACKETS)
		return NULL;

	/* If it is not admitted, it keeps its slot and tries again later. */
	flow->tried = true;
	flow->votes = HEAVY_PACKETS / 2;
	return flow;
}

static struct volume
volume_of(const struct heavy_flows *heavy, uint32_t index)
{
	const struct records *records = heavy->records;
	const struct credit *credit = &heavy->credits[index % CREDITS];
	struct volume volume = {.since = records->items[index].born};

	if (credit->index == index && credit->era == records_era(records, index))
		volume = credit->volume;
	volume.bytes += records_lifetime_bytes(records, index);
	return volume;
}

/* In bytes a tick. */
static double
rate_of(struct volume volume, uint32_t now)
{
	return (double)volume.bytes / (now - volume.since + 1);
}

static bool
is_idle(const struct records *records, uint32_t index)
{
	return clock_idle_deadline(records->clock, records_last_use(records, index),
				   IDLE_SECONDS) <= records->clock->tick;
}

/* How many records one search may read now. */
static uint32_t
search_allowance(struct heavy_flows *heavy)
{
	const struct records *records = heavy->records;

	if (heavy->search_tick != records->clock->tick) {
		heavy->search_tick = records->clock->tick;
		heavy->searched = 0;
	}
	return heavy->searched < SEARCH_RECORDS_PER_TICK
		       ? RTE_MIN(records->pool.touched, (uint32_t)SEARCH_RECORDS)
		       : 0;
}

/* Of the flows that may go, it takes the one with the fewest bytes, which `top` would miss least.
 */
bool
heavy_flows_find_victim(struct heavy_flows *heavy, const struct heavy_flow *flow, uint32_t tables,
			struct rule *victim)
{
	const struct records *records = heavy->records;
	uint32_t now = records->clock->tick, flows = 0, lightest = INDEX_POOL_NONE;
	double most_rate = rate_of(flow->volume, now) / RATE_MARGIN;
	uint64_t least_bytes = UINT64_MAX;

	for (uint32_t left = search_allowance(heavy);
	     left != 0 &&
	     (flows < SEARCH_FLOWS || least_bytes > flow->volume.bytes / NEGLIGIBLE_SHARE);
	     left--) {
		uint32_t index = heavy->hand < records->pool.touched ? heavy->hand : 0;
		const struct record_owner *owner = &records->owners[index];

		heavy->hand = index + 1;
		heavy->searched++;
		if (owner->use != RECORD_OF_TRACKED_FLOW || !(tables & TABLE_BIT(owner->table)))
			continue;

		struct volume volume = volume_of(heavy, index);

		flows++;
		if (volume.bytes < least_bytes &&
		    (rate_of(volume, now) <= most_rate || is_idle(records, index))) {
			least_bytes = volume.bytes;
			lightest = index;
		}
	}
	if (lightest != INDEX_POOL_NONE)
		records_read_match(records, lightest, victim);
	return lightest != INDEX_POOL_NONE;
}

void
heavy_flows_admitted(struct heavy_flows *heavy, struct heavy_flow *flow, uint32_t index)
{
	heavy->credits[index % CREDITS] =
		(struct credit){index, records_era(heavy->records, index), flow->volume};
	*flow = (struct heavy_flow){0};
}
