/* SPDX-License-Identifier: BSD-3-Clause */
/* Allocates on a NUMA node, and asks the kernel whether that worked. */
#include "fwd/store/placement.h"

#include <numa.h>
#include <numaif.h>
#include <stdlib.h>
#include <sys/mman.h>

#include <rte_eal.h>
#include <rte_malloc.h>

#define NODE_SAMPLES 16

/* Only a preference: where the kernel cannot follow it, check_node() finds out. */
static void
prefer_node(void *memory, size_t size, int node)
{
	if (node < 0 || numa_available() < 0)
		return;

	size_t page = numa_pagesize();
	char *first = RTE_PTR_ALIGN_CEIL(memory, page);
	char *end = RTE_PTR_ALIGN_FLOOR((char *)memory + size, page);
	struct bitmask *nodes = numa_bitmask_setbit(numa_allocate_nodemask(), node);

	if (first < end)
		mbind(first, end - first, MPOL_PREFERRED, nodes->maskp, nodes->size, MPOL_MF_MOVE);
	numa_free_nodemask(nodes);
}

/* Each sample stands for its share of the bytes, so that a stray page counts for little. */
static void
check_node(struct placement *placement, char *memory, size_t size)
{
	for (size_t i = 0; i < NODE_SAMPLES; i++) {
		char *sample = memory + size / NODE_SAMPLES * i + size / NODE_SAMPLES / 2;
		int node;

		if (get_mempolicy(&node, NULL, 0, sample, MPOL_F_NODE | MPOL_F_ADDR) != 0)
			return;
		placement->found[node % RTE_MAX_NUMA_NODES] += size / NODE_SAMPLES;
	}
}

int
placement_node(const struct placement *placement)
{
	int best = 0;

	for (int node = 1; node < RTE_MAX_NUMA_NODES; node++)
		best = placement->found[node] > placement->found[best] ? node : best;
	return placement->found[best] != 0 ? best : -1;
}

void *
heap_alloc(size_t size, size_t align, void *context)
{
	struct placement *placement = context;

	if (!placement->dpdk_heap)
		return aligned_alloc(align, RTE_ALIGN_CEIL(size, align));

	void *memory = rte_malloc_socket("emoma", size, align, placement->node);

	if (memory == NULL)
		return NULL;
	/* With --no-huge there is one heap, and DPDK ignores the node. */
	if (!rte_eal_has_hugepages())
		prefer_node(memory, size, placement->node);
	check_node(placement, memory, size);
	return memory;
}

void
heap_free(void *memory, size_t size __rte_unused, void *context)
{
	const struct placement *placement = context;

	if (placement->dpdk_heap)
		rte_free(memory);
	else
		free(memory);
}

void *
sparse_alloc(size_t size, int node)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (memory == MAP_FAILED)
		return NULL;
	prefer_node(memory, size, node);
	return memory;
}

void
sparse_free(void *memory, size_t size)
{
	if (memory != NULL)
		munmap(memory, size);
}
