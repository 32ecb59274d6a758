/* SPDX-License-Identifier: BSD-3-Clause */
/* The counters' names, on which clients rely. */
#include "fwd/datapath/counters.h"

const char *const worker_counter_names[WORKER_COUNTER_COUNT] = {
	[WORKER_RECEIVED] = "received",
	[WORKER_FORWARDED] = "forwarded",
	[WORKER_DROPPED] = "dropped",
	[WORKER_FLOODED] = "flooded",
	[WORKER_MALFORMED] = "malformed",
	[WORKER_CHECKSUMS] = "checksums",
	[WORKER_BURSTS] = "bursts",
	[WORKER_SOURCE_LOOKUPS] = "source_lookups",
	[WORKER_LEARN_EVENTS] = "learn_events",
	[WORKER_LEARN_SKIPPED] = "learn_skipped",
	[WORKER_MIRRORED] = "mirrored",
	[WORKER_MIRROR_LOST] = "mirror_lost",
	[WORKER_TRACK_REPORTS] = "track_reports",
	[WORKER_TRACK_LOST] = "track_lost",
	[WORKER_FAILED_OPEN] = "failed_open",
};

const char *const drop_reason_names[DROP_REASON_COUNT] = {
	[DROP_MISS] = "miss",
	[DROP_RULE] = "rule",
	[DROP_RUNT] = "runt",
	[DROP_OVERSIZE] = "oversize",
	[DROP_TTL] = "ttl",
	[DROP_SAME_PORT] = "same_port",
	[DROP_RESERVED] = "reserved",
	[DROP_LINK_DOWN] = "link_down",
	[DROP_TX_FULL] = "tx_full",
	[DROP_NO_MBUF] = "no_mbuf",
	[DROP_NO_MEMBER] = "no_member",
	[DROP_NO_WIRE] = "no_wire",
};

static void
add_each(uint64_t *total, const uint64_t *more, unsigned n)
{
	for (unsigned i = 0; i < n; i++)
		total[i] += more[i];
}

void
worker_counters_add(struct worker_counters *total, const struct worker_counters *more)
{
	add_each(total->count, more->count, WORKER_COUNTER_COUNT);
	add_each(total->drops, more->drops, DROP_REASON_COUNT);
	add_each(total->hits, more->hits, TABLE_COUNT);
	add_each(total->misses, more->misses, TABLE_COUNT);
}
