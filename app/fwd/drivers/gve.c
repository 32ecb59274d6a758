/* SPDX-License-Identifier: BSD-3-Clause */
/* net_gve: Google Cloud's NIC. */
#include "compat/dpdk_compat.h"
#include "fwd/drivers/device.h"

/* The most that it puts in one buffer. */
#define BUFFER_BYTES 4094

/* Its frames have room for no tag beyond the MTU. */
static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	struct frame_limits *limits = &device->plan.limits;

	limits->max_frame = limits->mtu + RTE_ETHER_HDR_LEN;
	if (DPDK_GVE_SPLITS_FRAMES)
		limits->max_frame = RTE_MIN(limits->max_frame, (uint32_t)BUFFER_BYTES);
	return 0;
}

/* It counts the packets that it did not take as errors, and they are in tx_dropped already. */
static void
correct_stats(const struct device *device __rte_unused, struct rte_eth_stats *stats)
{
	stats->oerrors = 0;
}

const struct driver gve_driver = {
	.name = "net_gve",
	/* Asking for the link state can take seconds, and the answer is always "up". */
	.traits = DRIVER_SPREADS_FLOWS | DRIVER_NEVER_PROMISCUOUS | DRIVER_LINK_ALWAYS_UP,
	.correct_stats = correct_stats,
	.plan = plan,
};
