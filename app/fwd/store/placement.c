/* SPDX-License-Identifier: BSD-3-Clause */
/* Allocates on a NUMA node, and asks the kernel whether that worked. */
#include "fwd/store/placement.h"

#include <numa.h>
#include <numaif.h>
#include <stdlib.h>
#include <sys/mman.h>

#include <rte_eal.h>
#include <rte_malloc.h>

#include "fwd/os/free_memory.h"

#define NODE_SAMPLES 16

/* What a resize or summaries must leave to the rest of the forwarder and of the machine. */
#define SPARE_BYTES ((size_t)128 << 20)
#define SPARE_SHARE 8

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

const char *
placement_kind(void)
{
	return rte_eal_has_hugepages() ? "hugepages" : "ordinary pages";
}

static void *
sparse_alloc(size_t size, int node)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (memory == MAP_FAILED)
		return NULL;
	prefer_node(memory, size, node);
	return memory;
}

static bool
machine_can_spare(size_t size)
{
	return size + size / SPARE_SHARE + RTE_MIN(size, SPARE_BYTES) <= free_memory_bytes();
}

/* Without hugepages DPDK's heap has a fixed size, so a table that is resized goes outside it. */
static void *
map_table(size_t size, int node)
{
	if (!machine_can_spare(size))
		return NULL;

	void *memory = sparse_alloc(size, node);

	if (memory != NULL)
		madvise(memory, size, MADV_HUGEPAGE);
	return memory;
}

/* That heap would zero a freed table and keep its pages, so it is never told. */
static void
drop_pages(void *memory, size_t size)
{
	char *first = RTE_PTR_ALIGN_CEIL(memory, numa_pagesize());
	char *end = RTE_PTR_ALIGN_FLOOR((char *)memory + size, numa_pagesize());

	if (first < end && madvise(first, end - first, MADV_REMOVE) != 0)
		madvise(first, end - first, MADV_DONTNEED);
}

void *
heap_alloc(size_t size, size_t align, void *context)
{
	struct placement *placement = context;

	if (!placement->dpdk_heap)
		return aligned_alloc(align, RTE_ALIGN_CEIL(size, align));
	if (placement->resizing && !rte_eal_has_hugepages())
		return map_table(size, placement->node);

	void *memory = rte_malloc_socket("emoma", size, align, placement->node);

	if (memory == NULL)
		return NULL;
	/* With --no-huge there is one heap, and DPDK ignores the node. */
	if (!rte_eal_has_hugepages())
		prefer_node(memory, size, placement->node);
	check_node(placement, memory, size);
	return memory;
}

void *
heap_alloc_or_map(size_t size, size_t align, void *context)
{
	const struct placement *placement = context;

	return heap_alloc(size, align, context)
		       ?: placement->dpdk_heap ? map_table(size, placement->node)
					       : NULL;
}

void
heap_free(void *memory, size_t size, void *context)
{
	const struct placement *placement = context;

	if (!placement->dpdk_heap)
		free(memory);
	else if (rte_mem_virt2memseg_list(memory) == NULL)
		munmap(memory, size);
	else if (placement->resizing && !rte_eal_has_hugepages())
		drop_pages(memory, size);
	else
		rte_free(memory);
}

bool
heap_is_safe_to_fill(const struct placement *placement, size_t size)
{
	return (placement->dpdk_heap && rte_eal_has_hugepages()) || machine_can_spare(size);
}

bool
heap_has_room(const struct placement *placement, size_t size)
{
	if (!placement->dpdk_heap)
		return true;

	struct rte_malloc_socket_stats heap;

	/* This heap cannot grow, and it would zero a freed probe and so keep its pages resident. */
	if (!rte_eal_has_hugepages() && rte_malloc_get_socket_stats(0, &heap) == 0)
		return heap.greatest_free_size >= size;

	void *probe = rte_malloc_socket("emoma", size, 0, placement->node);

	rte_free(probe);
	return probe != NULL;
}

void *
arena_alloc(struct arena *arena, size_t size, int node)
{
	void *memory = arena->count < ARENA_MAX_ARRAYS ? sparse_alloc(size, node) : NULL;

	arena->failed |= memory == NULL;
	if (memory != NULL)
		arena->arrays[arena->count++] = (struct mapping){memory, size};
	return memory;
}

void
arena_free(struct arena *arena)
{
	for (; arena->count != 0; arena->count--)
		munmap(arena->arrays[arena->count - 1].memory,
		       arena->arrays[arena->count - 1].size);
}
