/* SPDX-License-Identifier: BSD-3-Clause */
/* Adds up the tables, the packet buffers and DPDK's own needs. */
#include "fwd/startup/memory_budget.h"

#include "fwd/ports/mbuf_pool.h"
#include "fwd/startup/eal.h"

/* The EAL's and drivers' own memory, descriptor rings, and a capture by dpdk-dumpcap. */
#define MARGIN_MB 48
#define ROUNDING_MB 16
#define HUGEPAGE_MB 2

/* For a configuration that leaves the EAL to find the NICs. */
#define TYPICAL_PORTS 2

void
memory_budget(const struct options *options, const struct datapath *datapath,
	      struct memory_budget *out)
{
	if (datapath != NULL) {
		control_plane_memory_need(options, mask_count(datapath->ports->mask), &out->rules);
		out->buffer_bytes = mbuf_pool_bytes(datapath->ports, datapath->node);
		out->hugepages = rte_eal_has_hugepages();
		out->node = datapath->node;
	} else {
		struct eal_outline eal = eal_outline(options);
		unsigned ports = mask_count(eal.port_mask) ?: TYPICAL_PORTS;

		control_plane_memory_need(options, ports, &out->rules);
		out->buffer_bytes =
			mbuf_pool_bytes_estimate(options, ports, eal.workers, eal.hugepages);
		out->hugepages = eal.hugepages;
		out->node = -1;
	}

	size_t needed_mb = (size_t)megabytes(out->rules.heap + out->buffer_bytes) + MARGIN_MB;

	out->total_mb = RTE_ALIGN_CEIL(needed_mb, ROUNDING_MB);
}

void
memory_advice(const struct memory_budget *budget, char advice[MEMORY_ADVICE_SIZE])
{
	char folder[64] = "/sys/kernel/mm";

	if (!budget->hugepages) {
		snprintf(advice, MEMORY_ADVICE_SIZE, "give the EAL --no-huge -m %zu",
			 budget->total_mb);
		return;
	}
	if (budget->node >= 0)
		snprintf(folder, sizeof(folder), "/sys/devices/system/node/node%d", budget->node);
	snprintf(
		advice, MEMORY_ADVICE_SIZE,
		"reserve it with 'echo %zu >%s/hugepages/hugepages-2048kB/nr_hugepages' (more if other programs use hugepages) and mount hugetlbfs, or give the EAL --no-huge -m %zu",
		budget->total_mb / HUGEPAGE_MB, folder, budget->total_mb);
}
