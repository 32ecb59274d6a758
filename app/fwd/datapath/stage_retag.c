/* SPDX-License-Identifier: BSD-3-Clause */
/* The part of the action stage that changes a frame's VLAN tags, and so its length. */
#include "fwd/datapath/stages.h"
#include "packet/packet_parse.h"

#define ADDRESSES_SIZE (2 * MAC_SIZE)
#define SHORTEST_FRAME (RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN)

static void
note_new_length(struct burst *burst, unsigned index)
{
	burst->bytes += burst->mbufs[index]->pkt_len - burst->lengths[index];
	burst->lengths[index] = burst->mbufs[index]->pkt_len;
	burst->odd_size |= RTE_BIT64(index);
}

static void
write_tag(uint8_t *frame, rte_be16_t type, uint16_t control)
{
	memcpy(frame + ADDRESSES_SIZE, (const rte_be16_t[]){type, rte_cpu_to_be_16(control)},
	       RTE_VLAN_HLEN);
}

static bool
push_tag(struct burst *burst, unsigned index, uint16_t vlan)
{
	if (rte_pktmbuf_headroom(burst->mbufs[index]) < RTE_VLAN_HLEN &&
	    !burst_replace_with_copy(burst, index))
		return false;
	rte_pktmbuf_prepend(burst->mbufs[index], RTE_VLAN_HLEN);

	uint8_t *frame = burst_frame(burst, index);

	memmove(frame, frame + RTE_VLAN_HLEN, ADDRESSES_SIZE);
	write_tag(frame, RTE_BE16(RTE_ETHER_TYPE_VLAN), vlan);
	note_new_length(burst, index);
	return true;
}

/* NICs pad short frames, but virtual ports such as memif, TAP and AF_PACKET do not. */
bool
burst_pad(struct burst *burst, unsigned index)
{
	if (burst->lengths[index] >= SHORTEST_FRAME)
		return true;

	uint16_t lacking = SHORTEST_FRAME - burst->lengths[index];

	/* The parse stage has put so short a frame in one segment, and no rewritten one is shared.
	 */
	if (rte_pktmbuf_tailroom(burst->mbufs[index]) < lacking &&
	    !burst_replace_with_copy(burst, index))
		return false;
	memset(burst_frame(burst, index) + burst->lengths[index], 0, lacking);
	rte_pktmbuf_append(burst->mbufs[index], lacking);
	note_new_length(burst, index);
	return true;
}

/* A tag that is only changed keeps its type and its priority. */
bool
burst_retag(struct burst *burst, unsigned index, const struct action *action, bool pad)
{
	uint8_t *frame = burst_frame(burst, index);
	rte_be16_t type = packet_load16(frame + ADDRESSES_SIZE);
	bool push = action->flags & RULE_PUSH_VLAN;
	bool pop = action->flags & RULE_POP_VLAN && packet_is_tag(type) &&
		   burst->mbufs[index]->data_len >= RTE_ETHER_HDR_LEN + RTE_VLAN_HLEN;

	if (!pop)
		return !push || push_tag(burst, index, action->set.vlan);
	if (push) {
		uint16_t control = rte_be_to_cpu_16(packet_load16(frame + RTE_ETHER_HDR_LEN));

		write_tag(frame, type, (control & ~PACKET_VLAN_ID_MASK) | action->set.vlan);
		return true;
	}
	memmove(frame + RTE_VLAN_HLEN, frame, ADDRESSES_SIZE);
	rte_pktmbuf_adj(burst->mbufs[index], RTE_VLAN_HLEN);
	note_new_length(burst, index);
	return !pad || burst_pad(burst, index);
}
