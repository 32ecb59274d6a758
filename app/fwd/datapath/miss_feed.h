/* SPDX-License-Identifier: BSD-3-Clause */
/* One worker's reports of packets that have no rule, on their way to the socket thread. */
#ifndef FWD_DATAPATH_MISS_FEED_H
#define FWD_DATAPATH_MISS_FEED_H

#include "fwd/drivers/device.h"
#include "packet/key.h"

#define MISS_SLOT_SIZE 64
#define MISS_FEED_SLOTS 65536

struct miss {
	union table_key key;
	uint8_t table;
	bool has_frame;
	uint16_t in_port;
	uint32_t length;
	uint8_t frame[RTE_ALIGN_CEIL(FRAME_MAX, MISS_SLOT_SIZE)]
		__attribute__((aligned(MISS_SLOT_SIZE)));
};

struct burst;

/* NULL if there is no memory. */
struct miss_feed *miss_feed_new(void);
void miss_feed_free(struct miss_feed *feed);

/* For the worker, which never waits. Each packet is reported unless its flow lately was. */
void miss_feed_report(struct burst *burst, uint64_t packets);

/* For the one reader. Returns false if there is none. */
bool miss_feed_take(struct miss_feed *feed, struct miss *out);

/* For the one reader: the reports that have found no room since the last call. */
uint64_t miss_feed_take_lost(struct miss_feed *feed);

#endif
