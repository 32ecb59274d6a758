/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps a worker's copies of the ports up to date. */
#include "fwd/datapath/stages.h"

void
share_copy_port(struct port_share *share, unsigned worker)
{
	const struct port *port = share->port;
	const struct device *device = port_device(port);
	/* A driver that pairs its queues may have more than can send. */
	unsigned sending = RTE_MIN(port->tx_queues, device->plan.tx_queues);

	share->ethdev = device->ethdev;
	share->rx_queues = port->rx_queues;
	share->tx_queue = worker % sending;
	share->traits = device->plan.traits;
	share->limits = device->plan.limits;
	share->tx_lock = share->tx_queue + sending < port->workers
				 ? &port->tx_locks[share->tx_queue].lock
				 : NULL;
}

void
burst_find_plain_frame(struct burst *burst)
{
	burst->plain_frame = FRAME_MAX;
	FOR_EACH_BIT(id, burst->forwarding.port_mask)
		burst->plain_frame = RTE_MIN(burst->plain_frame,
					     burst->shares[id].limits.mtu + RTE_ETHER_HDR_LEN);
}

void
burst_renew_share(struct burst *burst, struct port_share *share, uint32_t epoch)
{
	share->epoch = epoch;
	share_copy_port(share, burst->worker);
	burst_find_plain_frame(burst);
	/* The sizes of the packets in hand were judged by the old limits. */
	burst->odd_size = UINT64_MAX;
}
