/* SPDX-License-Identifier: BSD-3-Clause */
/* net_bnxt: Broadcom's NetXtreme. */
#include "fwd/drivers/device.h"

/* For long frames, each receive queue fills a further ring this many times as large. */
#define AGGREGATION_FACTOR 4

/* It pads a shorter frame in place. */
#define PADDED_FRAME 52

/*
 * Its vector code for sending frees a flooded mbuf twice when the port stops. Asking to send chains
 * selects the other code.
 */
static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	struct device_plan *plan = &device->plan;

	plan->tx_offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
	plan->limits.min_shared = PADDED_FRAME;
	if (plan->scatters)
		plan->rx_mbufs += AGGREGATION_FACTOR * plan->rx_descriptors;
	return 0;
}

const struct driver bnxt_driver = {
	.name = "net_bnxt",
	.plan = plan,
};
