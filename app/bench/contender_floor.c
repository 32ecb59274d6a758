/* SPDX-License-Identifier: BSD-3-Clause */
/* The floor: what memory allows a table that reads one random line for each key. */
#include "contender.h"

#include <string.h>

#include <rte_common.h>
#include <rte_malloc.h>
#include <rte_prefetch.h>

#define AHEAD 64 /* keys, for the unbroken floor */

static inline const uint64_t *
fetch_line(const struct contender *c, const uint8_t *key, bool to_l2)
{
	uint32_t random; /* the keys are random already */

	memcpy(&random, key, sizeof(random));

	const void *line = (const char *)c->table +
			   (random * (c->bytes / RTE_CACHE_LINE_SIZE) >> 32) * RTE_CACHE_LINE_SIZE;

	if (to_l2)
		rte_prefetch1(line);
	else
		rte_prefetch0(line);
	return line;
}

/* The copy tells the compiler that storing a value changes nothing in the contender. */
static inline uint64_t
floor_read(struct contender c, const uint8_t *keys, unsigned n, uint64_t values[], bool to_l2)
{
	const uint64_t *lines[EMOMA_MAX_BURST];
	const size_t stride = c.kind->stride;

	for (unsigned i = 0; i < n; i++)
		lines[i] = fetch_line(&c, keys + i * stride, to_l2);
	for (unsigned i = 0; i < n; i++)
		values[i] = *lines[i];
	return 0;
}

/* It reads the lines that the last call fetched, so there is no break between calls. */
static inline void
read_unbroken(struct contender c, const uint8_t *keys, size_t n, uint64_t values[], bool to_l2)
{
	static __thread const uint64_t *lines[AHEAD];
	static __thread struct contender last;
	const uint64_t **fetched = lines;
	const size_t stride = c.kind->stride;

	for (size_t i = 0; i < AHEAD && (last.table != c.table || last.bytes != c.bytes); i++)
		lines[i] = c.table;
	last = c;
	for (size_t i = 0; i < n; i++) {
		values[i] = *fetched[i % AHEAD];
		fetched[i % AHEAD] = fetch_line(&c, keys + i * stride, to_l2);
	}
}

static void
unbroken_to_l1(const struct contender *c, const uint8_t *keys, size_t n, uint64_t values[],
	       uint64_t found[] __rte_unused)
{
	read_unbroken(*c, keys, n, values, false);
}

static void
unbroken_to_l2(const struct contender *c, const uint8_t *keys, size_t n, uint64_t values[],
	       uint64_t found[] __rte_unused)
{
	read_unbroken(*c, keys, n, values, true);
}

static uint64_t
floor_to_l1(const struct contender *c, const uint8_t *keys, unsigned n, uint64_t values[])
{
	return floor_read(*c, keys, n, values, false);
}

static uint64_t
floor_to_l2(const struct contender *c, const uint8_t *keys, unsigned n, uint64_t values[])
{
	return floor_read(*c, keys, n, values, true);
}

/*
 * Three passes on successive runs of AHEAD keys, as in emoma_lookup_many(). The filter follows the
 * lines in memory, and has 4 bits a cell.
 */
static void
design_floor_read(const struct contender *table, const uint8_t *keys, size_t n, uint64_t values[],
		  uint64_t found[] __rte_unused)
{
	static __thread uint32_t young[AHEAD];
	static __thread uint32_t old[AHEAD];
	const struct contender c = *table;
	const uint64_t lines = c.bytes / RTE_CACHE_LINE_SIZE, words = c.cells / EMOMA_BUCKET_CELLS;
	const char *base = c.table;
	const uint16_t *filter = (const uint16_t *)(base + c.bytes);
	const size_t stride = c.kind->stride;

	for (size_t i = 0; i < n; i++) {
		uint32_t *first = &young[i % AHEAD], *second = &old[i % AHEAD];

		values[i] =
			*(const uint64_t *)(base + (*second * lines >> 32) * RTE_CACHE_LINE_SIZE);
		*second = *first + filter[*first * words >> 32];
		rte_prefetch1(base + (*second * lines >> 32) * RTE_CACHE_LINE_SIZE);
		memcpy(first, keys + i * stride, sizeof(*first));
		rte_prefetch1(&filter[*first * words >> 32]);
	}
}

static void
floor_free(struct contender *c)
{
	rte_free(c->table);
}

struct contender
contender_floor(const struct key_kind *kind, size_t cells)
{
	size_t bytes = RTE_ALIGN(cells * (kind->key_size + kind->value_size), RTE_CACHE_LINE_SIZE);
	size_t with_filter = bytes + cells / EMOMA_BUCKET_CELLS * sizeof(uint16_t);

	return (struct contender){.name = "floor",
				  .kind = kind,
				  .table = memset(eal_alloc(with_filter), 1, with_filter),
				  .cells = cells,
				  .bytes = bytes,
				  .lookup = floor_to_l2,
				  .other_lookup = floor_to_l1,
				  .free = floor_free};
}

struct contender
contender_unbroken_floor(const struct contender *floor)
{
	struct contender c = *floor;

	snprintf(c.name, sizeof(c.name), "unbroken-floor");
	c.lookup_many = unbroken_to_l2;
	c.other_lookup_many = unbroken_to_l1;
	c.free = NULL;
	return c;
}

struct contender
contender_design_floor(const struct contender *floor)
{
	struct contender c = *floor;

	snprintf(c.name, sizeof(c.name), "design-floor");
	c.lookup_many = design_floor_read;
	c.other_lookup = NULL;
	c.free = NULL;
	return c;
}
