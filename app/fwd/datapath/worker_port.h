/* SPDX-License-Identifier: BSD-3-Clause */
/* One worker's side of a port. Only that worker writes it. */
#ifndef FWD_DATAPATH_WORKER_PORT_H
#define FWD_DATAPATH_WORKER_PORT_H

#include "fwd/drivers/quiesce.h"
#include "fwd/ports/port.h"
#include "packet/packet_parse.h"

struct worker_port {
	struct port *port;
	uint16_t id;
	uint16_t miss; /* the value for packets that come in by it and match nothing */
	bool is_wired;
	bool is_paired; /* what comes in by it is looked up in no table, and so gets `miss` */
	uint8_t other_side; /* of its wire or pair, or NO_SIDE */

	/* A copy of what the worker needs of the port, as it was in this epoch. */
	uint32_t epoch;
	uint16_t ethdev;
	uint16_t rx_queues;
	uint16_t tx_queue;
	unsigned traits;
	struct frame_limits limits;
	rte_spinlock_t *tx_lock; /* NULL if the queue is this worker's alone */

	_Atomic uint64_t count[PORT_RX_MISSED]; /* the counters that are not the driver's */
};

/* Takes that copy. The port must not be changing. */
void worker_port_copy(struct worker_port *wport, unsigned worker);

static inline bool
worker_port_fits(const struct worker_port *wport, const struct rte_mbuf *mbuf)
{
	uint32_t header = packet_link_size(rte_pktmbuf_mtod(mbuf, uint8_t *), mbuf->data_len);

	return mbuf->pkt_len <= RTE_MIN(wport->limits.max_frame, wport->limits.mtu + header);
}

/* Returns how many the driver took. */
static inline unsigned
worker_port_send(const struct worker_port *wport, struct rte_mbuf **mbufs, unsigned count)
{
	if (likely(wport->tx_lock == NULL))
		return rte_eth_tx_burst(wport->ethdev, wport->tx_queue, mbufs, count);

	rte_spinlock_lock(wport->tx_lock);
	count = rte_eth_tx_burst(wport->ethdev, wport->tx_queue, mbufs, count);
	rte_spinlock_unlock(wport->tx_lock);
	return count;
}

/* With one writer, a load and a store do; a locked addition would cost far more. */
static inline void
worker_port_add(struct worker_port *wport, enum port_counter counter, uint64_t amount)
{
	uint64_t sum = atomic_load_explicit(&wport->count[counter], memory_order_relaxed) + amount;

	atomic_store_explicit(&wport->count[counter], sum, memory_order_relaxed);
}

#endif
