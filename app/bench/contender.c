/* SPDX-License-Identifier: BSD-3-Clause */
/* See contender.h. */
#include "contender.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include <rte_errno.h>
#include <rte_hash.h>
#include <rte_hash_crc.h>
#include <rte_lcore.h>
#include <rte_malloc.h>
#include <rte_prefetch.h>

const char *const path_names[] = {"auto", "portable", "avx2", "avx512", NULL};

static uint64_t
table_lookup(const struct contender *c, const uint8_t *keys, unsigned n, uint64_t values[])
{
	return emoma_lookup_burst(c->table, keys, c->kind->stride, n, values);
}

static int
table_insert(const struct contender *c, const void *key, uint64_t value)
{
	return emoma_insert(c->table, key, value);
}

static int
table_delete(const struct contender *c, const void *key)
{
	return emoma_delete(c->table, key);
}

static void
table_free(struct contender *c)
{
	emoma_free(c->table);
}

static struct emoma_params
table_params(const struct key_kind *kind, size_t cells)
{
	return (struct emoma_params){
		.key_size = kind->key_size, .value_size = kind->value_size, .cells = cells};
}

struct contender
contender_emoma(const struct key_kind *kind, size_t cells, enum emoma_path path)
{
	struct emoma_params params = table_params(kind, cells);
	struct contender c = {.kind = kind,
			      .cells = cells,
			      .lookup = table_lookup,
			      .insert = table_insert,
			      .delete = table_delete,
			      .free = table_free};
	struct emoma_stats stats;

	params.path = path;
	params.allocator = eal_allocator();
	c.table = emoma_create(&params);
	if (!c.table)
		bench_fail("cannot create a table of %zu cells on path %s: %m", cells,
			   emoma_path_name(path));
	emoma_get_stats(c.table, &stats);
	c.bytes = stats.memory_bytes;
	snprintf(c.name, sizeof(c.name), "emoma-%s", emoma_path_name(stats.path));
	return c;
}

int64_t
contender_retries(const struct contender *c)
{
	struct emoma_stats stats;

	if (c->lookup != table_lookup)
		return -1;
	emoma_get_stats(c->table, &stats);
	return stats.retries;
}

/* CRC for a fixed length, unrolled as l3fwd does it. It is faster than rte_hash's default. */
static inline uint32_t
crc_words(const void *key, unsigned words)
{
	uint32_t crc = 0;

	for (unsigned i = 0; i < words; i++)
		crc = rte_hash_crc_8byte(((const uint64_t *)key)[i], crc);
	return crc;
}

static inline uint32_t
crc_key(const void *key, uint32_t length, uint32_t seed)
{
	(void)seed;
	return length == 16 ? crc_words(key, 2) : crc_words(key, 5);
}

static uint64_t
peer_lookup(const struct contender *c, const uint8_t *keys, unsigned n, uint64_t values[])
{
	const void *pointers[RTE_HASH_LOOKUP_BULK_MAX];
	uint64_t found;

	for (unsigned i = 0; i < n; i++)
		pointers[i] = keys + i * c->kind->stride;
	rte_hash_lookup_bulk_data(c->table, pointers, n, &found, (void **)values);
	return found;
}

/* With the hashes computed inline, which saves rte_hash an indirect call for each key. */
static uint64_t
peer_lookup_hashed(const struct contender *c, const uint8_t *keys, unsigned n, uint64_t values[])
{
	const void *pointers[RTE_HASH_LOOKUP_BULK_MAX];
	hash_sig_t hashes[RTE_HASH_LOOKUP_BULK_MAX];
	size_t stride = c->kind->stride;
	uint64_t found;

	for (unsigned i = 0; i < n; i++) {
		pointers[i] = keys + i * stride;
		hashes[i] = crc_key(pointers[i], stride, 0);
	}
	rte_hash_lookup_with_hash_bulk_data(c->table, pointers, hashes, n, &found, (void **)values);
	return found;
}

static int
peer_insert(const struct contender *c, const void *key, uint64_t value)
{
	return rte_hash_add_key_data(c->table, key, (void *)(uintptr_t)value);
}

/*
 * In lock-free mode a real user would wait out a grace period here. Skipping it favours the peer.
 */
static int
peer_delete(const struct contender *c, const void *key)
{
	int position = rte_hash_del_key(c->table, key);

	return position < 0 ? position : rte_hash_free_key_with_position(c->table, position);
}

static void
peer_free(struct contender *c)
{
	rte_hash_free(c->table);
}

/* Buckets of 8 bytes a cell, keys with their 8-byte values, and a ring of free slots. */
static size_t
peer_bytes(const struct key_kind *kind, size_t cells)
{
	return 8 * rte_align64pow2(cells) + RTE_ALIGN(8 + kind->stride, 16) * (cells + 1) +
	       4 * rte_align64pow2(cells + 1);
}

struct contender
contender_rte_hash(const struct key_kind *kind, size_t cells)
{
	struct rte_hash_parameters params = {
		.name = "peer",
		.entries = cells,
		.key_len = kind->stride,
		.hash_func = crc_key,
		.socket_id = rte_socket_id(),
		.extra_flag = RTE_HASH_EXTRA_FLAGS_RW_CONCURRENCY_LF,
	};
	struct contender c = {"rte_hash",
			      kind,
			      rte_hash_create(&params),
			      cells,
			      peer_bytes(kind, cells),
			      peer_lookup,
			      peer_lookup_hashed,
			      peer_insert,
			      peer_delete,
			      peer_free};

	if (!c.table)
		bench_fail("cannot create an rte_hash of %zu entries: %s", cells,
			   rte_strerror(rte_errno));
	return c;
}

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

size_t
contenders_memory(const struct key_kind *kind, size_t cells, unsigned emoma_tables)
{
	struct emoma_params params = table_params(kind, cells);

	return peer_bytes(kind, cells) + (emoma_tables + 1) * emoma_memory_size(&params);
}

void
contender_insert(const struct contender *c, uint64_t id)
{
	uint64_t key[MAX_STRIDE / sizeof(uint64_t)];

	key_make(c->kind, id, (uint8_t *)key);

	int error = c->insert(c, key, value_of(id));

	if (error)
		bench_fail("%s of %zu cells refused key %" PRIu64 ": %s", c->name, c->cells, id,
			   strerror(-error));
}

void
contender_delete(const struct contender *c, uint64_t id)
{
	uint64_t key[MAX_STRIDE / sizeof(uint64_t)];

	key_make(c->kind, id, (uint8_t *)key);
	if (c->delete (c, key) < 0)
		bench_fail("%s of %zu cells lost key %" PRIu64, c->name, c->cells, id);
}
