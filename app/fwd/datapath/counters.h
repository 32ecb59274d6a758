/* SPDX-License-Identifier: BSD-3-Clause */
/* What workers and ports count, with the names that stats and telemetry give it. */
#ifndef FWD_DATAPATH_COUNTERS_H
#define FWD_DATAPATH_COUNTERS_H

#include <stdint.h>

#include "packet/key.h"

struct counter_info {
	const char *name;
	const char *help;
};

enum worker_counter {
	WORKER_RECEIVED,
	WORKER_FORWARDED,
	WORKER_DROPPED,
	WORKER_FLOODED,
	WORKER_MALFORMED,
	WORKER_CHECKSUMS,
	WORKER_BURSTS,
	WORKER_SOURCE_LOOKUPS,
	WORKER_LEARN_EVENTS,
	WORKER_LEARN_SKIPPED,
	WORKER_COUNTER_COUNT,
};

enum drop_reason {
	DROP_MISS,
	DROP_RULE,
	DROP_RUNT,
	DROP_OVERSIZE,
	DROP_TTL,
	DROP_SAME_PORT,
	DROP_RESERVED,
	DROP_LINK_DOWN,
	DROP_TX_FULL,
	DROP_NO_MBUF,
	DROP_REASON_COUNT,
};

enum port_counter {
	PORT_RX_PACKETS,
	PORT_RX_BYTES,
	PORT_TX_PACKETS,
	PORT_TX_BYTES,
	PORT_TX_DROPPED,
	/* The rest are the driver's own. */
	PORT_RX_MISSED,
	PORT_RX_ERRORS,
	PORT_RX_NO_MBUF,
	PORT_TX_ERRORS,
	PORT_COUNTER_COUNT,
};

/* In every reading, received = forwarded + dropped, and dropped is the sum of `drops`. */
struct worker_counters {
	uint64_t count[WORKER_COUNTER_COUNT];
	uint64_t drops[DROP_REASON_COUNT];
	uint64_t hits[TABLE_COUNT]; /* a table that is empty is not looked up, and counts nothing */
	uint64_t misses[TABLE_COUNT];
};

extern const struct counter_info worker_counter_info[WORKER_COUNTER_COUNT];
extern const struct counter_info drop_reason_info[DROP_REASON_COUNT];
extern const struct counter_info port_counter_info[PORT_COUNTER_COUNT];

void worker_counters_add(struct worker_counters *total, const struct worker_counters *more);

#endif
