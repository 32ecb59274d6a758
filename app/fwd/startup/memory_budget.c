/* SPDX-License-Identifier: BSD-3-Clause */
/* Adds up the tables, the packet buffers and DPDK's own needs. */
#include "fwd/startup/memory_budget.h"

#include <numa.h>

#include <rte_malloc.h>

#include "fwd/os/free_memory.h"
#include "fwd/ports/mbuf_pool.h"
#include "fwd/startup/eal_words.h"

/* The EAL's and drivers' own memory, descriptor rings, and a capture by dpdk-dumpcap. */
#define MARGIN_MB 48
#define ROUNDING_MB 16
#define HUGEPAGE_MB 2

/* For a configuration that leaves the EAL to find the NICs. */
#define TYPICAL_PORTS 2

#define POOL_FOLDER "hugepages/hugepages-2048kB"

static size_t
with_margin_mb(size_t bytes)
{
	return RTE_ALIGN_CEIL((size_t)megabytes(bytes) + MARGIN_MB, ROUNDING_MB);
}

static void
budget_by_node(const struct datapath *datapath, struct memory_budget *out)
{
	size_t bytes[RTE_MAX_NUMA_NODES] = {0};

	mbuf_pool_bytes(datapath->ports, datapath->node, bytes);
	for (int node = 0; node < RTE_MAX_NUMA_NODES; node++) {
		out->buffer_bytes += bytes[node];
		bytes[node] += node == datapath->node ? out->rules.heap : 0;
		out->node_mb[node] = bytes[node] != 0 ? with_margin_mb(bytes[node]) : 0;
		out->total_mb += out->node_mb[node];
	}
}

void
memory_budget(const struct options *options, const struct datapath *datapath,
	      struct memory_budget *out)
{
	*out = (struct memory_budget){0};
	if (datapath != NULL) {
		control_plane_memory_need(options, mask_count(datapath->ports->mask), &out->rules);
		out->hugepages = rte_eal_has_hugepages();
		budget_by_node(datapath, out);
		return;
	}

	struct eal_outline eal = eal_outline(options);
	unsigned ports = mask_count(eal.port_mask) ?: TYPICAL_PORTS;

	control_plane_memory_need(options, ports, &out->rules);
	out->buffer_bytes = mbuf_pool_bytes_estimate(options, ports, eal.workers, eal.hugepages);
	out->hugepages = eal.hugepages;
	out->total_mb = with_margin_mb(out->rules.heap + out->buffer_bytes);
}

int
memory_check(const struct options *options, struct text_error *error)
{
	struct eal_outline eal = eal_outline(options);
	struct memory_need least;
	struct memory_budget budget;

	control_plane_memory_need(options, 1, &least);

	size_t tables_mb = (size_t)megabytes(least.least_heap), free_mb = free_memory_bytes() >> 20;
	bool built_here = options->check ? options->rule_files.count != 0 : !eal.hugepages;

	/* Filling them would take a minute, and end with the kernel killing some process. */
	if (built_here && tables_mb > free_mb)
		return text_fail(
			error, "out_of_memory", NULL,
			"the tables need %zu MB, and the machine has %zu MB free; lower --capacity or --learn-limit",
			tables_mb, free_mb);

	/*
	 * The size of the packet buffers is a guess until the ports are open, unless it is given.
	 */
	size_t buffers_mb = (size_t)megabytes(mbuf_pool_bytes_least(options));

	if (!options->check || eal.hugepages || tables_mb + buffers_mb < eal.memory_mb)
		return 0;
	memory_budget(options, NULL, &budget);
	return text_fail(
		error, "out_of_memory", NULL,
		"this configuration needs %zu MB, and the EAL has %zu: give the EAL --no-huge -m %zu",
		budget.total_mb, eal.memory_mb, budget.total_mb);
}

static size_t
read_pages(const char *folder, const char *name)
{
	char path[PATH_MAX], text[32] = "";

	snprintf(path, sizeof(path), "%s/" POOL_FOLDER "/%s", folder, name);

	FILE *file = fopen(path, "re");

	if (file == NULL)
		return 0;

	size_t pages = fgets(text, sizeof(text), file) != NULL ? strtoul(text, NULL, 10) : 0;

	fclose(file);
	return pages;
}

/*
 * Adds the command that makes up what the pool in `folder` lacks, if anything. It never takes away.
 */
static void
advise_pool(char *advice, const char *folder, size_t needed_mb, size_t held_mb)
{
	size_t needed = needed_mb / HUGEPAGE_MB,
	       at_hand = read_pages(folder, "free_hugepages") + held_mb / HUGEPAGE_MB;
	size_t length = strlen(advice);

	if (at_hand < needed)
		snprintf(advice + length, MEMORY_ADVICE_SIZE - length,
			 "%s'echo %zu >%s/" POOL_FOLDER "/nr_hugepages'",
			 length == 0 ? "reserve it with " : " and ",
			 read_pages(folder, "nr_hugepages") + needed - at_hand, folder);
}

/* Returns false if the nodes are not known yet. */
static bool
advise_nodes(const struct memory_budget *budget, char *advice)
{
	bool known = false;

	for (int node = 0; node < RTE_MAX_NUMA_NODES; node++) {
		struct rte_malloc_socket_stats heap = {0};
		char folder[sizeof("/sys/devices/system/node/node") + 11];

		if (budget->node_mb[node] == 0)
			continue;
		known = true;
		rte_malloc_get_socket_stats(node, &heap);
		snprintf(folder, sizeof(folder), "/sys/devices/system/node/node%d", node);
		advise_pool(advice, folder, budget->node_mb[node],
			    (size_t)megabytes(heap.heap_totalsz_bytes));
	}
	return known;
}

void
memory_advice(const struct memory_budget *budget, char advice[MEMORY_ADVICE_SIZE])
{
	const char *rest = "";

	advice[0] = '\0';
	if (budget->hugepages) {
		/* The kernel spreads this pool evenly, so each node gets all that it could need. */
		if (!advise_nodes(budget, advice))
			advise_pool(advice, "/sys/kernel/mm",
				    budget->total_mb * (numa_available() < 0
								? 1
								: numa_num_configured_nodes()),
				    0);
		rest = advice[0] != '\0'
			       ? " and mount hugetlbfs, or "
			       : "enough hugepages are free, if hugetlbfs is mounted and no --socket-limit, --socket-mem or cgroup holds the forwarder to fewer; or ";
	}

	size_t length = strlen(advice);

	snprintf(advice + length, MEMORY_ADVICE_SIZE - length, "%sgive the EAL --no-huge -m %zu",
		 rest, budget->total_mb);
}
