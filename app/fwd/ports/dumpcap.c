/* SPDX-License-Identifier: BSD-3-Clause */
/* DPDK's capture service, made safe for the workers. */
#include "fwd/ports/dumpcap.h"

#include <string.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_ethdev.h>
#include <rte_pdump.h>

#include "compat/dpdk_compat.h"
#include "fwd/drivers/quiesce.h"
#include "fwd/log/log.h"
#include "fwd/os/interpose.h"

#if DPDK_PDUMP_REPLIES_EARLY
#define PDUMP_MESSAGE "mp_pdump"

/*
 * dpdk-dumpcap frees its ring and its pool as soon as it is told that the capture callbacks have
 * been removed, though a worker may still be inside one. There is no hook, so the function that
 * tells it is defined here, where the dynamic linker finds it first. Weak, so that a static DPDK
 * links.
 */
__attribute__((weak)) int
rte_mp_reply(struct rte_mp_msg *msg, const char *peer)
{
	if (strcmp(msg->name, PDUMP_MESSAGE) == 0)
		quiesce_wait(UINT64_MAX);
	return REAL(rte_mp_reply)(msg, peer);
}
#endif

void
dumpcap_allow(void)
{
	if (rte_pdump_init() != 0)
		LOG(WARNING, "dpdk-dumpcap will not work: %s", rte_strerror(rte_errno));
}

/*
 * Callbacks stay with the id when a device closes. A dpdk-dumpcap that ended meanwhile could not
 * remove its own, and has freed the ring that they write to.
 */
void
dumpcap_detach(uint16_t ethdev, uint16_t rx_queues, uint16_t tx_queues)
{
	for (uint16_t q = 0; q < rx_queues; q++)
		rte_eth_fp_ops[ethdev].rxq.clbk[q] = NULL;
	for (uint16_t q = 0; q < tx_queues; q++)
		rte_eth_fp_ops[ethdev].txq.clbk[q] = NULL;
}

void
dumpcap_forbid(void)
{
	rte_pdump_uninit();
}
