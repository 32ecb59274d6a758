/* SPDX-License-Identifier: BSD-3-Clause */
/* The list of overridden library functions, which docs/overrides.md explains, and its check. */
#include "compat/dpdk_compat.h"
#include "fwd/drivers/device.h"
#include "fwd/log/log.h"
#include "fwd/os/interpose.h"

static const struct override {
	const char *caller; /* the DPDK library librte_CALLER.so */
	const char *function;
} overrides[] = {
	{"ethdev", "rte_telemetry_register_cmd"},
#if DPDK_TELEMETRY_HAS_ARGUMENT
	{"ethdev", "rte_telemetry_register_cmd_arg"},
#endif
#if DPDK_PDUMP_REPLIES_EARLY
	{"pdump", "rte_mp_reply"},
#endif
	{"net_af_packet", "sendto"},
	{"net_af_packet", "setsockopt"},
	{"net_af_xdp", "bpf_xdp_detach"},
	{"net_af_xdp", "ioctl"},
	{"net_af_xdp", "xsk_socket__create"},
	{"net_af_xdp", "xsk_socket__delete"},
	{"net_af_xdp", "xsk_umem__create"},
	{"net_af_xdp", "xsk_umem__delete"},
	{"net_memif", "munmap"},
	{"net_memif", "recvmsg"},
	{"net_pcap", "pcap_dump_open"},
	{"net_pcap", "pcap_open_offline"},
};

/* A driver matters only if it has a port. */
static bool
is_in_use(const char *caller)
{
	struct rte_eth_dev_info info;
	uint16_t ethdev;

	RTE_ETH_FOREACH_DEV(ethdev) {
		if (rte_eth_dev_info_get(ethdev, &info) == 0 &&
		    strcmp(info.driver_name, caller) == 0)
			return true;
	}
	return strncmp(caller, "net_", strlen("net_")) != 0;
}

void
driver_check_overrides(void)
{
	for (const struct override *item = overrides; item < overrides + RTE_DIM(overrides);
	     item++) {
		const char *fault = is_in_use(item->caller)
					    ? interpose_fault(item->caller, item->function)
					    : NULL;

		if (fault != NULL)
			LOG_ALWAYS(
				WARNING,
				"the override of %s() has no effect on %s: %s; docs/overrides.md says what is lost",
				item->function, item->caller, fault);
	}
}
