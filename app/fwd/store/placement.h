/* SPDX-License-Identifier: BSD-3-Clause */
/* The two kinds of memory behind the rules, and the NUMA node they are on. */
#ifndef FWD_STORE_PLACEMENT_H
#define FWD_STORE_PLACEMENT_H

#include <stdbool.h>
#include <stddef.h>

#include <rte_config.h>

struct placement {
	bool dpdk_heap; /* false: no EAL is running, so use the C library's heap */
	bool resizing; /* what is taken from now on was not in the memory budget of the start */
	int node; /* -1: any */
	size_t found[RTE_MAX_NUMA_NODES]; /* bytes of heap_alloc()'s that the kernel says each node
					     has */
};

/* The node that has most of that memory, or -1 if the kernel does not say. */
int placement_node(const struct placement *placement);

/* "hugepages" or "ordinary pages". */
const char *placement_kind(void);

/* Not zeroed. They have the form of struct emoma_allocator; the context is a struct placement. */
void *heap_alloc(size_t size, size_t align, void *placement);
void *heap_alloc_or_map(size_t size, size_t align, void *placement); /* or else ordinary pages */
void heap_free(void *memory, size_t size, void *placement);

/* A heap of ordinary pages gives out more than the machine has, and the kernel then kills. */
bool heap_is_safe_to_fill(const struct placement *placement, size_t size);

bool heap_has_room(const struct placement *placement, size_t size);

#define ARENA_MAX_ARRAYS 48

/* Arrays that take up no page until the page is written, and are freed together. */
struct arena {
	bool failed; /* one could not be had */
	unsigned count;
	struct mapping {
		void *memory;
		size_t size;
	} arrays[ARENA_MAX_ARRAYS];
};

/* Zeroed memory, on that NUMA node unless it is -1. On failure it sets `failed`. */
void *arena_alloc(struct arena *arena, size_t size, int node);
void arena_free(struct arena *arena);

#endif
