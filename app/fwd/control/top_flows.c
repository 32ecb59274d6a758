/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A pass reads the records in the order that they lie in memory, and no table. To rank by what an
 * interval has added, an earlier pass copies the counters.
 */
#include "fwd/control/top_flows.h"

#include <stdlib.h>

#include <rte_common.h>

#define SLICE_RECORDS 32768

/* Each takes 16 bytes a record. Further requests with an interval wait their turn. */
#define MAX_BASELINES 4

struct baseline {
	uint64_t bytes;
	uint32_t packets; /* an interval is too short for these bits to go round */
	uint32_t era;
};

struct candidate {
	uint64_t rank;
	struct counts weight;
	uint32_t index;
	uint32_t era;
};

struct top_scan {
	struct baseline *baselines;
	uint32_t baseline_count;
	bool copying;
	uint32_t next; /* the record that the pass has got to */
	int64_t copied_us; /* when the copying began */
	uint64_t least; /* no rank up to this can be among the best */
	uint32_t count;
	struct candidate candidates[]; /* room for twice as many as are wanted */
};

static void
copy_slice(struct top_scan *scan, const struct records *records)
{
	uint32_t end = RTE_MIN(scan->next + SLICE_RECORDS, scan->baseline_count);

	for (; scan->next < end; scan->next++) {
		struct counts weight = records_counts(records, scan->next);

		scan->baselines[scan->next] = (struct baseline){weight.bytes, weight.packets,
								records_era(records, scan->next)};
	}
	scan->copying = end != scan->baseline_count;
	if (!scan->copying)
		scan->next = 0;
}

/* Counters that are new or have been reset count from 0. */
static struct counts
gain_of(const struct top_scan *scan, const struct records *records, uint32_t index)
{
	struct counts now = records_counts(records, index);

	if (scan->baselines == NULL || index >= scan->baseline_count)
		return now;

	const struct baseline *before = &scan->baselines[index];

	if (before->era != records_era(records, index))
		return now;
	return (struct counts){(uint32_t)(now.packets - before->packets),
			       now.bytes - before->bytes};
}

static int
compare_ranks(const void *left, const void *right)
{
	const struct candidate *a = left, *b = right;

	return (a->rank < b->rank) - (a->rank > b->rank);
}

static void
keep_best(struct top_scan *scan, uint32_t wanted)
{
	qsort(scan->candidates, scan->count, sizeof(*scan->candidates), compare_ranks);
	if (scan->count >= wanted) {
		scan->count = wanted;
		scan->least = scan->candidates[wanted - 1].rank;
	}
}

/* Returns whether the pass is over. */
static bool
rank_slice(const struct request *request, const struct records *records)
{
	struct top_scan *scan = request->top.scan;
	uint32_t end = RTE_MIN(scan->next + SLICE_RECORDS, records->pool.touched);

	for (; scan->next < end; scan->next++) {
		struct counts gain = gain_of(scan, records, scan->next);
		uint64_t rank = request->top.by_packets ? gain.packets : gain.bytes;

		if (rank <= scan->least ||
		    !records_counts_in(records, scan->next, request->top.tables))
			continue;
		scan->candidates[scan->count++] = (struct candidate){
			rank, gain, scan->next, records_era(records, scan->next)};
		if (scan->count == 2 * request->top.limit)
			keep_best(scan, request->top.limit);
	}
	return end == records->pool.touched;
}

/* One that has gone, or has been reset, since the pass saw it is left out. */
static void
name_the_best(struct request *request, const struct store *store)
{
	struct top_scan *scan = request->top.scan;
	const struct records *records = &store->records;
	struct rule match;

	keep_best(scan, request->top.limit);
	request->top.rows = calloc(scan->count + 1, sizeof(*request->top.rows));
	if (request->top.rows == NULL) {
		request->refusal = REFUSAL_NO_MEMORY;
		return;
	}
	for (const struct candidate *best = scan->candidates; best < scan->candidates + scan->count;
	     best++) {
		if (!records_counts_in(records, best->index, request->top.tables) ||
		    records_era(records, best->index) != best->era)
			continue;
		records_read_match(records, best->index, &match);
		store_describe(store, match.table, &match.key, VALUE_FIRST_RECORD + best->index,
			       &request->top.rows[request->top.count].entry);
		request->top.rows[request->top.count++].weight = best->weight;
	}
}

static bool
begin(struct top_flows *top_flows, struct request *request, const struct store *store)
{
	struct top_scan *scan =
		calloc(1, sizeof(*scan) + 2 * request->top.limit * sizeof(*scan->candidates));

	request->top.scan = scan;
	if (scan == NULL || request->top.interval_ms == 0)
		return scan != NULL;
	scan->baseline_count = store->records.pool.touched;
	scan->baselines = calloc(scan->baseline_count + 1, sizeof(*scan->baselines));
	scan->copying = true;
	scan->copied_us = store->clock.run_us;
	top_flows->baselines += scan->baselines != NULL;
	return scan->baselines != NULL;
}

/* Returns whether the request is over. */
static bool
do_slice(struct top_flows *top_flows, struct request *request, const struct store *store)
{
	if (request->top.unwanted)
		return true;
	if (request->top.scan == NULL && !begin(top_flows, request, store)) {
		request->refusal = REFUSAL_NO_MEMORY;
		return true;
	}

	struct top_scan *scan = request->top.scan;

	if (scan->copying) {
		copy_slice(scan, &store->records);
		return false;
	}
	if (scan->next == 0 && scan->baselines != NULL)
		request->top.measured_us = store->clock.run_us - scan->copied_us;
	if (!rank_slice(request, &store->records))
		return false;
	name_the_best(request, store);
	request->top.full_tables = store->tables.track_full & request->top.tables;
	request->top.track_refused = store->tracking.totals.uncounted;
	return true;
}

/* INT64_MAX for one that waits for another to end. */
static int64_t
wait_us(const struct top_flows *top_flows, const struct request *request, const struct store *store,
	bool stopping)
{
	const struct top_scan *scan = request->top.scan;
	int64_t interval_us = request->top.interval_ms * US_PER_MS;

	if (request->top.unwanted)
		return 0;
	if (scan == NULL)
		return interval_us != 0 && top_flows->baselines == MAX_BASELINES ? INT64_MAX : 0;
	if (scan->copying || interval_us == 0 || stopping)
		return 0;
	return RTE_MAX(scan->copied_us + interval_us - store->clock.run_us, 0);
}

struct request *
top_flows_advance(struct top_flows *top_flows, const struct store *store, bool stopping)
{
	struct request *request;

	/* The first that is due goes on to its end, so that its two passes keep their distance. */
	STAILQ_FOREACH(request, &top_flows->requests, link) {
		if (wait_us(top_flows, request, store, stopping) == 0)
			break;
	}
	if (request == NULL || !do_slice(top_flows, request, store))
		return NULL;

	struct top_scan *scan = request->top.scan;

	if (scan != NULL) {
		top_flows->baselines -= scan->baselines != NULL;
		free(scan->baselines);
		free(scan);
	}
	STAILQ_REMOVE(&top_flows->requests, request, request, link);
	return request;
}

int
top_flows_sleep_ms(const struct top_flows *top_flows, const struct store *store)
{
	const struct request *request;
	int64_t least_us = INT64_MAX;

	STAILQ_FOREACH(request, &top_flows->requests, link)
		least_us = RTE_MIN(least_us, wait_us(top_flows, request, store, false));
	return least_us != INT64_MAX ? (int)((least_us + US_PER_MS - 1) / US_PER_MS) : -1;
}
