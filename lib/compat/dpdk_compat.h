/* SPDX-License-Identifier: BSD-3-Clause */
/* Every difference between the DPDK releases that emoma builds on, 22.11 to 25.11. */
#ifndef COMPAT_DPDK_COMPAT_H
#define COMPAT_DPDK_COMPAT_H

#include <pthread.h>

#include <rte_version.h>

#define DPDK_SINCE(year, month) (RTE_VERSION >= RTE_VERSION_NUM(year, month, 0, 0))

/* dpdk-dumpcap is told that its callbacks are gone while a worker may still be inside one. */
#define DPDK_PDUMP_REPLIES_EARLY (!DPDK_SINCE(25, 11))

/* ethdev registers most of its telemetry commands with rte_telemetry_register_cmd_arg(). */
#define DPDK_TELEMETRY_HAS_ARGUMENT DPDK_SINCE(24, 11)

/* net_memif gives each segment of an mbuf a slot of its own, instead of joining them. */
#define DPDK_MEMIF_SPLITS_CHAINS DPDK_SINCE(23, 11)

/* net_memif copies a whole buffer of the peer's into an mbuf, if one of its own would fit. */
#define DPDK_MEMIF_TRUSTS_BSIZE DPDK_SINCE(23, 11)

/* net_gve hands over the pieces of a frame that spans buffers as frames of their own. */
#define DPDK_GVE_SPLITS_FRAMES (!DPDK_SINCE(23, 11))

/* net_iavf offers 256 queues, whether or not the host allows a large VF. */
#define DPDK_IAVF_OVERSTATES_QUEUES (!DPDK_SINCE(23, 11))

/* The log goes to standard error and to syslog, which under systemd are the same journal. */
#define DPDK_LOGS_TWICE (!DPDK_SINCE(24, 11))

/* The argument of net_bonding that names a member. */
#define DPDK_BOND_MEMBER_KEY (DPDK_SINCE(23, 11) ? "member" : "slave")

#if !DPDK_SINCE(23, 11)
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#endif

/*
 * rte_eal_init(). Since 25.11 that ends the process at an option that it does not know, with a
 * status of its own. `on_wrong_usage` is then called, and returns the status to end with.
 */
int dpdk_eal_init(int count, char **arguments, int (*on_wrong_usage)(void));

/* Starts a thread on the CPUs that DPDK keeps for control work. Returns 0 or a negative errno. */
int dpdk_control_thread_create(pthread_t *thread, const char *name, void *(*run)(void *),
			       void *argument);

#endif
