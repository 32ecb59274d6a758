/* SPDX-License-Identifier: BSD-3-Clause */
/* DPDK's packet capture service (pdump), made safe for the workers. */
#include "fwd/ports/dumpcap.h"

#include <string.h>

#include <rte_eal.h>
#include <rte_errno.h>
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
 * sends that reply is overridden.
 */
int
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

void
dumpcap_forbid(void)
{
	rte_pdump_uninit();
}
