/* SPDX-License-Identifier: BSD-3-Clause */
/* The first stage: checks each frame's size and makes its flow key. */
#include <rte_prefetch.h>

#include "fwd/datapath/stages.h"
#include "packet/rewrite.h"

bool
burst_replace_with_copy(struct burst *burst, unsigned index)
{
	struct rte_mbuf *original = burst->mbufs[index];
	struct rte_mbuf *copy = rte_pktmbuf_copy(original, original->pool, 0, UINT32_MAX);

	if (copy == NULL) {
		burst_drop(burst, RTE_BIT64(index), DROP_NO_MBUF);
		return false;
	}
	burst->mbufs[index] = copy;
	rte_pktmbuf_free(original);
	return true;
}

/* Later stages rely on the first segment for headers, and some ports send only single segments. */
static bool
is_loosely_chained(const struct rte_mbuf *mbuf)
{
	uint32_t room = rte_pktmbuf_data_room_size(mbuf->pool) - RTE_PKTMBUF_HEADROOM;

	return mbuf->nb_segs > 1 && (mbuf->data_len < PACKET_REWRITE_SIZE || mbuf->pkt_len <= room);
}

/* For a frame that is short, long or chained. Returns false if it has dropped it. */
static __rte_noinline bool
admit_odd_size(struct burst *burst, unsigned index)
{
	uint32_t length = burst->lengths[index];

	if (length < RTE_ETHER_HDR_LEN) {
		burst_drop(burst, RTE_BIT64(index), DROP_RUNT);
		return false;
	}
	/* This comes first: net_pcap gives a frame over 64 KB fewer bytes than its length says. */
	if (!worker_port_fits(burst->from, burst->mbufs[index])) {
		burst_drop(burst, RTE_BIT64(index), DROP_OVERSIZE);
		return false;
	}
	burst->odd_size |= RTE_BIT64(index);
	return !is_loosely_chained(burst->mbufs[index]) || burst_replace_with_copy(burst, index);
}

static bool
has_plain_size(const struct rte_mbuf *mbuf, uint32_t plain_frame)
{
	return mbuf->data_len >= PACKET_PLAIN_SIZE && mbuf->data_len <= plain_frame &&
	       mbuf->data_len == mbuf->pkt_len;
}

/* With one tag, everything that the short way reads lies that much further on. */
static bool
parse_tagged(const uint8_t *frame, uint32_t length, struct flow4_key *key)
{
	return packet_is_tag(packet_load16(frame + 2 * MAC_SIZE)) &&
	       length >= PACKET_PLAIN_SIZE + RTE_VLAN_HLEN &&
	       packet_parse_plain(frame + RTE_VLAN_HLEN, key);
}

/* The long way, for any frame. It makes the key that its result names. */
static __rte_noinline enum packet_kind
parse_any(struct burst *burst, unsigned index, struct flow4_key *flow4, struct flow6_key *flow6)
{
	burst->ip[FAMILY_IPV4] &= ~RTE_BIT64(index);
	if (!has_plain_size(burst->mbufs[index], burst->batch->plain_frame) &&
	    !admit_odd_size(burst, index))
		return PACKET_OTHER;

	const struct rte_mbuf *mbuf = burst->mbufs[index];
	enum packet_kind kind =
		packet_parse(burst_frame(burst, index), mbuf->data_len, flow4, flow6);

	if (unlikely(kind == PACKET_MALFORMED && mbuf->nb_segs > 1))
		kind = packet_parse(rte_pktmbuf_read(mbuf, 0, mbuf->pkt_len, burst->batch->scratch),
				    mbuf->pkt_len, flow4, flow6);

	if (kind == PACKET_IPV4)
		burst->ip[FAMILY_IPV4] |= RTE_BIT64(index);
	else if (kind == PACKET_IPV6)
		burst->ip[FAMILY_IPV6] |= RTE_BIT64(index);
	else if (kind == PACKET_MALFORMED)
		burst->malformed |= RTE_BIT64(index);
	return kind;
}

static __rte_noinline void
finish_checksums(struct burst *burst)
{
	FOR_EACH_BIT(i, burst_ip(burst))
		burst->batch->counters.count[WORKER_CHECKSUMS] +=
			packet_finish_checksum(burst_frame(burst, i), burst->mbufs[i]->data_len);
}

static void
make_keys(struct burst *burst)
{
	const uint32_t plain_frame = burst->batch->plain_frame;
	const unsigned count = burst->count;
	struct flow4_key *key = burst->flow4_keys;
	struct flow6_key *key6 = burst->flow6_keys;
	uint64_t plain6 = 0;
	uint32_t bytes = 0;

	burst->live = burst->ip[FAMILY_IPV4] = burst_all(burst);
	burst->odd_size = burst->malformed = burst->ip[FAMILY_IPV6] = 0;
	for (unsigned i = 0; i < count; i++) {
		const struct rte_mbuf *mbuf = burst->mbufs[i];
		const uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
		bool plain = has_plain_size(mbuf, plain_frame);

		burst->lengths[i] = mbuf->pkt_len;
		bytes += mbuf->pkt_len;
		/* NOLINTNEXTLINE(bugprone-branch-clone): the commonest frames are tried first */
		if (likely(plain && packet_parse_plain(frame, key))) {
			key++;
		} else if (plain && packet_parse_plain6(frame, mbuf->data_len, key6)) {
			plain6 |= RTE_BIT64(i);
			key6++;
		} else if (plain && parse_tagged(frame, mbuf->data_len, key)) {
			key++;
		} else {
			enum packet_kind kind = parse_any(burst, i, key, key6);

			key += kind == PACKET_IPV4;
			key6 += kind == PACKET_IPV6;
		}
	}
	burst->ip[FAMILY_IPV4] &= ~plain6;
	burst->ip[FAMILY_IPV6] |= plain6;
	burst->bytes = bytes;
}

void
batch_parse_next(struct batch *batch)
{
	struct burst *burst = batch->end++;

	/* A NIC leaves headers in memory or a far cache. Asking for all overlaps the waits. */
	if (!(burst->from->traits & DRIVER_SOFTWARE)) {
		for (unsigned i = 0; i < burst->count; i++)
			rte_prefetch1(burst_frame(burst, i));
	}

	burst->flow4_keys = batch->flow4_keys + batch->key_count[FAMILY_IPV4];
	burst->flow6_keys = batch->flow6_keys + batch->key_count[FAMILY_IPV6];
	make_keys(burst);
	burst->received = burst->count;
	if (unlikely(batch->heartbeats != NULL))
		burst_take_heartbeats(burst);
	if (burst->from->traits & DRIVER_ON_INTERFACE)
		finish_checksums(burst);
	/* What an appliance returns has been looked up and counted once already. */
	if (unlikely(burst->from->is_paired))
		burst->ip[FAMILY_IPV4] = burst->ip[FAMILY_IPV6] = burst->malformed = 0;
	batch->key_count[FAMILY_IPV4] += mask_count(burst->ip[FAMILY_IPV4]);
	batch->key_count[FAMILY_IPV6] += mask_count(burst->ip[FAMILY_IPV6]);
	batch->packets += burst->count;
	batch->bytes += burst->bytes;
	batch->counters.count[WORKER_RECEIVED] += burst->received;
	batch->counters.count[WORKER_MALFORMED] += mask_count(burst->malformed);
	batch->counters.count[WORKER_BURSTS] += burst->received != 0;
}
