/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Memory for a table that was given no allocator: reserved hugepages if there are enough, else
 * transparent ones. Random reads of 4 KB pages would miss the TLB nearly every time.
 */
#include "allocator.h"

#include <errno.h>
#include <linux/mman.h>
#include <numa.h>
#include <numaif.h>
#include <sys/mman.h>

#define HUGEPAGE_SIZE ((size_t)2 << 20)

/* A table below half a hugepage is not worth a whole one. */
static size_t
mapped_size(size_t size)
{
	return size < HUGEPAGE_SIZE / 2 ? size : (size + HUGEPAGE_SIZE - 1) & ~(HUGEPAGE_SIZE - 1);
}

/* Not numa_tonode_memory(), which prints its errors. */
static bool
bind_node(void *memory, size_t size, unsigned numa)
{
	if (!numa || numa_available() < 0)
		return true;

	struct bitmask *nodes = numa_bitmask_setbit(numa_allocate_nodemask(), numa - 1);
	long result = mbind(memory, size, MPOL_BIND, nodes->maskp, nodes->size + 1, 0);

	numa_bitmask_free(nodes);
	return result == 0;
}

static void *
map_reserved(size_t size, unsigned numa)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_HUGETLB | MAP_HUGE_2MB, -1, 0);

	if (memory == MAP_FAILED)
		return NULL;
	/* The node or the cgroup may be short of pages. Find out now, and not by SIGBUS. */
	if (bind_node(memory, size, numa) && madvise(memory, size, MADV_POPULATE_WRITE) == 0)
		return memory;
	munmap(memory, size);
	return NULL;
}

static void *
map_transparent(size_t size, unsigned numa)
{
	size_t slack = size % HUGEPAGE_SIZE ? 0 : HUGEPAGE_SIZE;
	char *memory = mmap(NULL, size + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			    -1, 0);

	if (memory == MAP_FAILED)
		return NULL;
	if (slack) {
		size_t head = -(uintptr_t)memory % HUGEPAGE_SIZE;

		if (head)
			munmap(memory, head);
		memory += head;
		munmap(memory + size, slack - head);
		madvise(memory, size, MADV_HUGEPAGE);
	}
	if (bind_node(memory, size, numa))
		return memory;
	munmap(memory, size);
	return NULL;
}

static void *
default_alloc(size_t size, size_t align, void *context)
{
	unsigned numa = (uintptr_t)context;

	(void)align; /* a page is more than is asked for */
	size = mapped_size(size);

	void *memory = size % HUGEPAGE_SIZE ? NULL : map_reserved(size, numa);

	return memory ? memory : map_transparent(size, numa);
}

static void
default_free(void *memory, size_t size, void *context)
{
	(void)context;
	munmap(memory, mapped_size(size));
}

int
allocator_default(unsigned numa, struct emoma_allocator *allocator)
{
	/* A kernel without NUMA has node 0 alone. */
	if (numa && (numa_available() < 0 ? numa != EMOMA_NODE(0)
					  : !numa_bitmask_isbitset(numa_all_nodes_ptr, numa - 1)))
		return -EINVAL;
	*allocator = (struct emoma_allocator){default_alloc, default_free, (void *)(uintptr_t)numa};
	return 0;
}
