/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The stages that a burst of packets goes through, in order. Each runs over the whole burst before
 * the next begins, so that their cache misses overlap. A set of packets is a mask, with a bit for
 * each place in the burst. Only burst_transmit() touches a port or frees a packet.
 */
#ifndef FWD_DATAPATH_STAGES_H
#define FWD_DATAPATH_STAGES_H

#include "containers/bit_mask.h"
#include "fwd/datapath/counters.h"
#include "fwd/ports/port.h"
#include "fwd/ports/port_report.h"
#include "fwd/tables/tables.h"

#define BURST_SIZE EMOMA_MAX_BURST

/* What the stages need of the forwarder's set-up. The same for every worker. */
struct forwarding {
	struct tables *tables;
	struct port *ports; /* indexed by id */
	uint64_t port_mask;
	uint32_t plain_frame; /* every port can carry a frame of one segment and this length */
	uint32_t miss; /* a table value below VALUE_FIRST_ACTION */
};

struct burst {
	struct forwarding forwarding;
	struct worker_counters counters; /* running totals, which the stages add to */

	/* The input. */
	const struct port *port;
	unsigned count;
	struct rte_mbuf *mbufs[BURST_SIZE];

	/* From burst_parse(). Keys are packed, in the order of the bits of their mask. */
	uint64_t live; /* not dropped so far */
	uint64_t odd_size; /* some port may be unable to carry these */
	uint64_t flow4;
	uint64_t flow6;
	uint32_t bytes;
	uint32_t lengths[BURST_SIZE];
	struct flow4_key flow4_keys[BURST_SIZE] __rte_aligned(sizeof(struct flow4_key));
	struct flow6_key flow6_keys[BURST_SIZE];

	/* From burst_lookup(), for each live packet. */
	uint64_t values[BURST_SIZE];

	/* From burst_act(). */
	uint64_t out_ports;
	uint64_t flooded;
	uint64_t to_port[OPTIONS_MAX_PORTS]; /* valid for the ports in out_ports */

	uint8_t scratch[FRAME_MAX]; /* for a frame whose headers span segments */
};

/* One worker's side of a port. Only that worker writes it. */
struct port_share {
	_Atomic uint64_t count[PORT_RX_MISSED]; /* the counters that are not the driver's */
	uint16_t tx_queue;
};

/* Drops runts and oversize frames, and makes the flow keys. */
void burst_parse(struct burst *burst);

/* With a learn ring: reports new and moved source addresses, and refreshes known ones. */
void burst_learn(struct burst *burst);

/* Looks in the flow tables, then in l2, then applies the miss action. */
void burst_lookup(struct burst *burst);

/* Counts, rewrites, and chooses the output ports. */
void burst_act(struct burst *burst);

/* Sends or frees every packet. `shares` is indexed by port id. */
void burst_transmit(struct burst *burst, struct port_share *shares);

/* Puts a private, tightly packed copy in a packet's place. Drops the packet if it cannot. */
bool burst_replace_with_copy(struct burst *burst, unsigned index);

static inline uint64_t
burst_all(const struct burst *burst)
{
	return burst->count < BURST_SIZE ? RTE_BIT64(burst->count) - 1 : UINT64_MAX;
}

static inline uint8_t *
burst_frame(const struct burst *burst, unsigned index)
{
	return rte_pktmbuf_mtod(burst->mbufs[index], uint8_t *);
}

static inline void
burst_drop(struct burst *burst, uint64_t packets, enum drop_reason reason)
{
	burst->live &= ~packets;
	burst->counters.drops[reason] += mask_count(packets);
	burst->counters.count[WORKER_DROPPED] += mask_count(packets);
}

/* With one writer, a load and a store do; a locked addition would cost far more. */
static inline void
share_add(struct port_share *share, enum port_counter counter, uint64_t amount)
{
	uint64_t sum = atomic_load_explicit(&share->count[counter], memory_order_relaxed) + amount;

	atomic_store_explicit(&share->count[counter], sum, memory_order_relaxed);
}

#endif
