/* SPDX-License-Identifier: BSD-3-Clause */
/* What workers count, with the names that stats and telemetry give it. */
#ifndef FWD_DATAPATH_COUNTERS_H
#define FWD_DATAPATH_COUNTERS_H

#include <stdint.h>

#include "rule/table.h"

enum worker_counter {
	WORKER_RECEIVED, /* packets read from ports */
	WORKER_FORWARDED, /* packets that left by at least one port */
	WORKER_DROPPED, /* packets that left by no port */
	WORKER_FLOODED, /* forwarded packets that were flooded */
	WORKER_MALFORMED, /* packets with a truncated or invalid IP header */
	WORKER_CHECKSUMS, /* checksums finished for hosts on kernel interfaces */
	WORKER_BURSTS, /* polls that brought packets */
	WORKER_SOURCE_LOOKUPS, /* lookups of source addresses, for learning */
	WORKER_LEARN_EVENTS, /* new or moved hosts reported for learning */
	WORKER_LEARN_SKIPPED, /* reports not made: the ring was full or the port at its limit */
	WORKER_MIRRORED, /* copies that left by a mirror port */
	WORKER_MIRROR_LOST, /* copies that could not be made, or that the port did not take */
	WORKER_TRACK_REPORTS, /* packets of flows with no entry that were reported for tracking */
	WORKER_TRACK_LOST, /* those that were not: the ring was full, or the table at its limit */
	WORKER_FAILED_OPEN, /* packets sent along the wire because their group had no member */
	WORKER_COUNTER_COUNT,
};

enum drop_reason {
	DROP_MISS, /* no rule matched */
	DROP_RULE, /* a rule said drop */
	DROP_RUNT, /* shorter than an Ethernet header */
	DROP_OVERSIZE, /* longer than a port can carry whole */
	DROP_TTL, /* dec_ttl reached zero */
	DROP_SAME_PORT, /* the only place to send it was the port it came from */
	DROP_RESERVED, /* not flooded: addressed to 01:80:c2:00:00:01 to :0f */
	DROP_LINK_DOWN, /* the output port had no link or no peer */
	DROP_TX_FULL, /* the output port's queue was full */
	DROP_NO_MBUF, /* no buffer was free for a copy */
	DROP_NO_MEMBER, /* its group had no member in service */
	DROP_NO_WIRE, /* it was to pass, or to go through a pair, and did not come from that wire */
	DROP_REASON_COUNT,
};

/* In every reading, received = forwarded + dropped, and dropped is the sum of `drops`. */
struct worker_counters {
	uint64_t count[WORKER_COUNTER_COUNT];
	uint64_t drops[DROP_REASON_COUNT];
	uint64_t hits[TABLE_COUNT]; /* a table that is empty is not looked up, and counts nothing */
	uint64_t misses[TABLE_COUNT];
};

extern const char *const worker_counter_names[WORKER_COUNTER_COUNT];
extern const char *const drop_reason_names[DROP_REASON_COUNT];

void worker_counters_add(struct worker_counters *total, const struct worker_counters *more);

#endif
