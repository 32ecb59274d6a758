/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Preloaded into any DPDK forwarder, this has the null driver of its port 0 receive real frames:
 * one for each of $EMOMA_FLOWS flows in turn, from an array. Like a NIC, it gives their packet
 * type, and gives each queue its own share of the flows. The file $EMOMA_SOURCES, if there is
 * one, has four bytes for the source address of each.
 */
#include <dlfcn.h>
#include <stdlib.h>

#include <rte_ethdev.h>

#include "flow_frame.h"

static uint8_t (*frames)[FLOW_FRAME_ROOM];

struct share {
	uint32_t first, next, end;
} __rte_cache_aligned;

static struct share shares[RTE_MAX_QUEUES_PER_PORT];

static uint16_t
fill_frames(uint16_t port __rte_unused, uint16_t queue, struct rte_mbuf *mbufs[], uint16_t count,
	    uint16_t room __rte_unused, void *context __rte_unused)
{
	struct share share = shares[queue];

	for (struct rte_mbuf **mbuf = mbufs; mbuf < mbufs + count; mbuf++) {
		memcpy(rte_pktmbuf_mtod(*mbuf, void *), frames[share.next], FLOW_FRAME_ROOM);
		(*mbuf)->packet_type = RTE_PTYPE_L2_ETHER | RTE_PTYPE_L3_IPV4 | RTE_PTYPE_L4_UDP;
		share.next = share.next + 1 < share.end ? share.next + 1 : share.first;
	}
	shares[queue].next = share.next;
	return count;
}

static bool
read_sources(const char *path, size_t flows)
{
	const size_t offset =
		sizeof(struct rte_ether_hdr) + offsetof(struct rte_ipv4_hdr, src_addr);
	FILE *file = fopen(path, "re");
	size_t flow = 0;

	while (file != NULL && flow < flows &&
	       fread(frames[flow] + offset, sizeof(rte_be32_t), 1, file) == 1)
		flow++;
	if (file != NULL)
		fclose(file);
	return flow == flows;
}

int
rte_eth_dev_start(uint16_t port)
{
	int (*start)(uint16_t) = (int (*)(uint16_t))dlsym(RTLD_NEXT, __func__);
	uint64_t flows = strtoul(getenv("EMOMA_FLOWS") ?: "0", NULL, 10);
	struct rte_eth_dev_info info;

	if (port != 0 || frames != NULL)
		return start(port);
	if (rte_eth_dev_info_get(port, &info) != 0 || flows == 0 || flows < info.nb_rx_queues)
		return -EINVAL;
	frames = aligned_alloc(FLOW_FRAME_ROOM, flows * sizeof(*frames));
	if (frames == NULL)
		return -ENOMEM;
	for (uint32_t flow = 0; flow < flows; flow++)
		flow_frame(flow, frames[flow]);
	if (getenv("EMOMA_SOURCES") != NULL && !read_sources(getenv("EMOMA_SOURCES"), flows))
		return -EINVAL;
	for (uint16_t queue = 0; queue < info.nb_rx_queues; queue++) {
		uint32_t first = flows * queue / info.nb_rx_queues;

		shares[queue] =
			(struct share){first, first, flows * (queue + 1) / info.nb_rx_queues};
		if (rte_eth_add_rx_callback(port, queue, fill_frames, NULL) == NULL)
			return -ENOMEM;
	}
	return start(port);
}

/* The types that l3fwd asks of a port before it leaves parsing to it. */
int
rte_eth_dev_get_supported_ptypes(uint16_t port __rte_unused, uint32_t mask __rte_unused,
				 uint32_t *ptypes, int room)
{
	static const uint32_t known[] = {RTE_PTYPE_L3_IPV4_EXT, RTE_PTYPE_L3_IPV6_EXT,
					 RTE_PTYPE_L4_TCP, RTE_PTYPE_L4_UDP};

	for (int i = 0; i < room && i < (int)RTE_DIM(known); i++)
		ptypes[i] = known[i];
	return RTE_DIM(known);
}
