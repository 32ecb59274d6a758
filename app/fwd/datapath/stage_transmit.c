/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The last stage: hands packets to their ports, in the order they came. Nothing is retried or kept
 * for later, so a port that is slow or down costs only its own packets.
 */
#include "fwd/datapath/stages.h"

/* The packets that ports did not take. One that another port took is forwarded all the same. */
struct refusals {
	uint64_t by_reason[DROP_REASON_COUNT];
};

static void
free_packets(const struct burst *burst, uint64_t packets)
{
	struct rte_mbuf *mbufs[BURST_SIZE];
	unsigned count = 0;

	FOR_EACH_BIT(i, packets)
		mbufs[count++] = burst->mbufs[i];
	rte_pktmbuf_free_bulk(mbufs, count);
}

/* Each output port gets a reference of its own to a flooded packet, and sends or frees it. */
static void
share_flooded(const struct burst *burst)
{
	unsigned ports = mask_count(burst->forwarding.port_mask & ~RTE_BIT64(burst->port->id));

	if (ports > 1) {
		FOR_EACH_BIT(i, burst->flooded)
			rte_pktmbuf_refcnt_update(burst->mbufs[i], (int16_t)(ports - 1));
	}
}

/* Returns those of `packets` that the port can carry whole. */
static __rte_noinline uint64_t
check_sizes(const struct burst *burst, const struct port *port, uint64_t packets,
	    struct refusals *refusals)
{
	FOR_EACH_BIT(i, packets & burst->odd_size) {
		const struct rte_mbuf *mbuf = burst->mbufs[i];
		bool runt = mbuf->pkt_len < port->device.min_frame;

		if (runt || !port_fits(port, mbuf) || mbuf->nb_segs > port->max_segments) {
			refusals->by_reason[runt ? DROP_RUNT : DROP_OVERSIZE] |= RTE_BIT64(i);
			packets &= ~RTE_BIT64(i);
		}
	}
	return packets;
}

static unsigned
send_mbufs(const struct port *port, uint16_t queue, struct rte_mbuf **mbufs, unsigned count)
{
	struct tx_queue *tx = &port->tx[queue];

	if (likely(!tx->shared))
		return rte_eth_tx_burst(port->id, queue, mbufs, count);

	rte_spinlock_lock(&tx->lock);
	count = rte_eth_tx_burst(port->id, queue, mbufs, count);
	rte_spinlock_unlock(&tx->lock);
	return count;
}

/* Returns those of `packets` that the driver took. */
static uint64_t
send_packets(struct burst *burst, const struct port *port, struct port_share *share,
	     uint64_t packets)
{
	struct rte_mbuf *gathered[BURST_SIZE], **mbufs = burst->mbufs;
	unsigned count = burst->count;
	uint32_t bytes = burst->bytes;

	/*
	 * A driver may write to the array it is given, so ours goes only if no other port needs it.
	 */
	if (packets != burst_all(burst) || burst->flooded != 0) {
		mbufs = gathered;
		count = bytes = 0;
		FOR_EACH_BIT(i, packets) {
			gathered[count++] = burst->mbufs[i];
			bytes += burst->lengths[i];
		}
	}

	unsigned sent = send_mbufs(port, share->tx_queue, mbufs, count);

	if (unlikely(sent < count)) {
		rte_pktmbuf_free_bulk(mbufs + sent, count - sent);
		for (; count > sent; count--) {
			unsigned last = rte_fls_u64(packets) - 1;

			packets &= ~RTE_BIT64(last);
			bytes -= burst->lengths[last];
		}
	}
	share_add(share, PORT_TX_PACKETS, count);
	share_add(share, PORT_TX_BYTES, bytes);
	return packets;
}

/* Returns the packets that left by this port. */
static uint64_t
serve_port(struct burst *burst, const struct port *port, struct port_share *share,
	   struct refusals *refusals)
{
	uint64_t wanted = burst->to_port[port->id], offered = wanted, sent = 0;
	bool link_up = atomic_load_explicit(&port->link_up, memory_order_relaxed);

	/* Without a link, a NIC would keep the packets and send them when they are stale. */
	if (unlikely(!port_is_running(port) ||
		     (!link_up && !device_is(&port->device, DRIVER_HAS_PEER)))) {
		refusals->by_reason[DROP_LINK_DOWN] |= wanted;
		offered = 0;
	} else if (unlikely(wanted & burst->odd_size)) {
		offered = check_sizes(burst, port, wanted, refusals);
	}

	if (unlikely(offered != wanted))
		free_packets(burst, wanted & ~offered);
	if (likely(offered != 0))
		sent = send_packets(burst, port, share, offered);
	if (unlikely(sent != wanted)) {
		refusals->by_reason[link_up ? DROP_TX_FULL : DROP_LINK_DOWN] |= offered & ~sent;
		share_add(share, PORT_TX_DROPPED, mask_count(wanted & ~sent));
	}
	return sent;
}

void
burst_transmit(struct burst *burst, struct port_share *shares)
{
	struct refusals refusals = {0};
	uint64_t sent = 0;

	if (burst->live != burst_all(burst))
		free_packets(burst, burst_all(burst) & ~burst->live);
	if (burst->flooded != 0)
		share_flooded(burst);

	FOR_EACH_BIT(id, burst->out_ports)
		sent |= serve_port(burst, &burst->forwarding.ports[id], &shares[id], &refusals);

	burst->counters.count[WORKER_FORWARDED] += mask_count(sent);
	burst->counters.count[WORKER_FLOODED] += mask_count(sent & burst->flooded);
	if (unlikely(sent != burst->live)) {
		for (unsigned reason = 0; reason < DROP_REASON_COUNT; reason++)
			burst_drop(burst, refusals.by_reason[reason] & burst->live & ~sent, reason);
	}
}
