/* SPDX-License-Identifier: BSD-3-Clause */
/* The floor: what memory allows a table that reads one random line for each key. */
#include "contender.h"

#include <string.h>

#include <rte_common.h>
#include <rte_malloc.h>
#include <rte_prefetch.h>

static inline uint64_t
floor_read(const struct contender *c, const uint8_t *keys, unsigned n, uint64_t values[],
	   bool to_l2)
{
	const uint64_t *lines[EMOMA_MAX_BURST];
	const uint64_t count = c->bytes / RTE_CACHE_LINE_SIZE;
	const size_t stride = c->kind->stride;
	const char *memory = c->table;

	for (unsigned i = 0; i < n; i++) {
		uint32_t random; /* the keys are random already */

		memcpy(&random, keys + i * stride, sizeof(random));
		lines[i] = (const void *)(memory + (random * count >> 32) * RTE_CACHE_LINE_SIZE);
		if (to_l2)
			rte_prefetch1(lines[i]);
		else
			rte_prefetch0(lines[i]);
	}
	for (unsigned i = 0; i < n; i++)
		values[i] = *lines[i];
	return 0;
}

static uint64_t
floor_to_l1(const struct contender *c, const uint8_t *keys, unsigned n, uint64_t values[])
{
	return floor_read(c, keys, n, values, false);
}

static uint64_t
floor_to_l2(const struct contender *c, const uint8_t *keys, unsigned n, uint64_t values[])
{
	return floor_read(c, keys, n, values, true);
}

static void
floor_free(struct contender *c)
{
	rte_free(c->table);
}

struct contender
contender_floor(const struct key_kind *kind, size_t cells)
{
	size_t bytes = cells * (kind->key_size + kind->value_size);

	return (struct contender){"floor",
				  kind,
				  memset(eal_alloc(bytes), 1, bytes),
				  cells,
				  bytes,
				  floor_to_l2,
				  floor_to_l1,
				  .free = floor_free};
}
