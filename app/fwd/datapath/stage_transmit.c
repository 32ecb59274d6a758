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
	unsigned ports =
		mask_count(burst->batch->forwarding.flood_mask & ~RTE_BIT64(burst->from->id));

	if (ports > 1) {
		FOR_EACH_BIT(i, burst->flooded)
			rte_pktmbuf_refcnt_update(burst->mbufs[i], (int16_t)(ports - 1));
	}
}

/* Returns those of `packets` that the port can carry whole. */
static __rte_noinline uint64_t
check_sizes(const struct burst *burst, const struct worker_port *wport, uint64_t packets,
	    struct refusals *refusals)
{
	FOR_EACH_BIT(i, packets & burst->odd_size) {
		const struct rte_mbuf *mbuf = burst->mbufs[i];
		bool runt = mbuf->pkt_len < wport->limits.min_frame;

		if (runt || !worker_port_fits(wport, mbuf) ||
		    mbuf->nb_segs > wport->limits.max_segments) {
			refusals->by_reason[runt ? DROP_RUNT : DROP_OVERSIZE] |= RTE_BIT64(i);
			packets &= ~RTE_BIT64(i);
		}
	}
	return packets;
}

/*
 * Swaps the gathered `packets` that the driver may write to, and that other ports hold too, for
 * copies. Returns the packets that are left.
 */
static __rte_noinline uint64_t
copy_shared(const struct burst *burst, const struct worker_port *wport, uint64_t packets,
	    struct rte_mbuf **gathered, struct refusals *refusals)
{
	FOR_EACH_BIT(i, packets) {
		struct rte_mbuf *mbuf = *gathered = burst->mbufs[i];

		if (burst->lengths[i] < wport->limits.min_shared &&
		    rte_mbuf_refcnt_read(mbuf) > 1) {
			*gathered = rte_pktmbuf_copy(mbuf, mbuf->pool, 0, UINT32_MAX);
			rte_pktmbuf_free(mbuf);
		}
		if (*gathered != NULL) {
			gathered++;
		} else {
			refusals->by_reason[DROP_NO_MBUF] |= RTE_BIT64(i);
			packets &= ~RTE_BIT64(i);
		}
	}
	return packets;
}

/* Returns those of `packets` that the driver took. Those that it refuses get `reason`. */
static __rte_always_inline uint64_t
send_packets(struct burst *burst, struct worker_port *wport, uint64_t packets,
	     struct refusals *refusals, enum drop_reason reason)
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
		if (unlikely(wport->limits.min_shared != 0)) {
			FOR_EACH_BIT(i, packets ^ copy_shared(burst, wport, packets, gathered,
							      refusals)) {
				packets &= ~RTE_BIT64(i);
				bytes -= burst->lengths[i];
				count--;
			}
		}
	}

	unsigned sent = worker_port_send(wport, mbufs, count);

	if (unlikely(sent < count)) {
		rte_pktmbuf_free_bulk(mbufs + sent, count - sent);
		for (; count > sent; count--) {
			unsigned last = rte_fls_u64(packets) - 1;

			packets &= ~RTE_BIT64(last);
			bytes -= burst->lengths[last];
			refusals->by_reason[reason] |= RTE_BIT64(last);
		}
	}
	worker_port_add(wport, PORT_TX_PACKETS, count);
	worker_port_add(wport, PORT_TX_BYTES, bytes);
	return packets;
}

/* Returns the packets that left by this port. */
static __rte_always_inline uint64_t
serve_port(struct burst *burst, struct worker_port *wport, struct refusals *refusals)
{
	uint64_t wanted = burst->to_port[wport->id], offered = wanted, sent = 0;
	bool link_up = atomic_load_explicit(&wport->port->link_up, memory_order_relaxed);

	/* Without a link, a NIC would keep the packets and send them when they are stale. */
	if (unlikely(!worker_port_enter(burst->batch, wport) ||
		     (!link_up && !(wport->traits & DRIVER_HAS_PEER)))) {
		refusals->by_reason[DROP_LINK_DOWN] |= wanted;
		offered = 0;
	} else if (unlikely(wanted & burst->odd_size)) {
		offered = check_sizes(burst, wport, wanted, refusals);
	}

	if (unlikely(offered != wanted))
		free_packets(burst, wanted & ~offered);
	if (likely(offered != 0))
		sent = send_packets(burst, wport, offered, refusals,
				    link_up ? DROP_TX_FULL : DROP_LINK_DOWN);
	worker_port_leave(burst->batch);
	if (unlikely(sent != wanted))
		worker_port_add(wport, PORT_TX_DROPPED, mask_count(wanted & ~sent));
	return sent;
}

unsigned
burst_transmit_extras(struct burst *burst, const struct extra_packet *extras, unsigned count)
{
	uint64_t ports = 0, sent = 0;

	burst->count = count;
	burst->bytes = 0;
	burst->flooded = 0;
	burst->odd_size = UINT64_MAX;
	FOR_EACH_BIT(port, burst->batch->forwarding.port_mask)
		burst->to_port[port] = 0;
	for (unsigned i = 0; i < count; i++) {
		burst->mbufs[i] = extras[i].mbuf;
		burst->bytes += burst->lengths[i] = extras[i].mbuf->pkt_len;
		burst->to_port[extras[i].port] |= RTE_BIT64(i);
		ports |= RTE_BIT64(extras[i].port);
	}
	FOR_EACH_BIT(id, ports)
		sent |= serve_port(burst, &burst->batch->ports[id], &(struct refusals){0});
	return mask_count(sent);
}

static __rte_noinline void
transmit_mirrors(struct burst *burst)
{
	unsigned sent = 0;

	for (unsigned done = 0; done < burst->mirror_count; done += BURST_SIZE)
		sent += burst_transmit_extras(
			burst, burst->mirrors + done,
			RTE_MIN(burst->mirror_count - done, (unsigned)BURST_SIZE));
	burst->batch->counters.count[WORKER_MIRRORED] += sent;
	burst->batch->counters.count[WORKER_MIRROR_LOST] += burst->mirror_count - sent;
	burst->mirror_count = 0;
}

void
burst_transmit(struct burst *burst)
{
	struct refusals refusals = {0};
	uint64_t sent = 0;

	if (burst->live != burst_all(burst))
		free_packets(burst, burst_all(burst) & ~burst->live);
	if (burst->flooded != 0)
		share_flooded(burst);

	FOR_EACH_BIT(id, burst->out_ports)
		sent |= serve_port(burst, &burst->batch->ports[id], &refusals);

	burst->batch->counters.count[WORKER_FORWARDED] += mask_count(sent);
	burst->batch->counters.count[WORKER_FLOODED] += mask_count(sent & burst->flooded);
	burst->batch->counters.count[WORKER_FAILED_OPEN] += mask_count(sent & burst->failed_open);
	if (unlikely(sent != burst->live)) {
		for (unsigned reason = 0; reason < DROP_REASON_COUNT; reason++)
			burst_drop(burst, refusals.by_reason[reason] & burst->live & ~sent, reason);
	}
	if (unlikely(burst->mirror_count != 0))
		transmit_mirrors(burst);
}
