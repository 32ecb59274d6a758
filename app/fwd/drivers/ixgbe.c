/* SPDX-License-Identifier: BSD-3-Clause */
/* net_ixgbe: Intel's 82599, X540 and X550. */
#include <fnmatch.h>

#include "fwd/drivers/device.h"

/* How many queues RSS reaches. Only the X550 has the larger table. */
#define RSS_QUEUES 16
#define X550_RSS_QUEUES 63

static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	uint16_t reached =
		device->info.reta_size == RTE_ETH_RSS_RETA_SIZE_512 ? X550_RSS_QUEUES : RSS_QUEUES;

	device->plan.rx_queues = RTE_MIN(device->plan.rx_queues, reached);
	return 0;
}

/* What a full queue drops is counted as that queue's errors, and not in imissed. */
static void
correct_stats(const struct device *device, struct rte_eth_stats *stats)
{
	int count = rte_eth_xstats_get_names(device->ethdev, NULL, 0);

	if (count <= 0)
		return;

	struct rte_eth_xstat_name names[count];
	struct rte_eth_xstat values[count];

	if (rte_eth_xstats_get_names(device->ethdev, names, count) != count ||
	    rte_eth_xstats_get(device->ethdev, values, count) != count)
		return;
	for (int i = 0; i < count; i++) {
		if (fnmatch("rx_q[0-9]*_errors", names[values[i].id].name, 0) == 0)
			stats->imissed += values[i].value;
	}
}

const struct driver ixgbe_driver = {
	.name = "net_ixgbe",
	.traits = DRIVER_ROOM_FOR_ONE_TAG,
	.correct_stats = correct_stats,
	.plan = plan,
};
