/* SPDX-License-Identifier: BSD-3-Clause */
/* The peer: rte_hash, with its best settings. */
#include "contender.h"

#include <rte_bitops.h>
#include <rte_errno.h>
#include <rte_hash.h>
#include <rte_hash_crc.h>
#include <rte_lcore.h>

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
crc_key(const void *key, uint32_t length, uint32_t seed __rte_unused)
{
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
size_t
contender_rte_hash_bytes(const struct key_kind *kind, size_t cells)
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
	struct contender c = {.name = "rte_hash",
			      .kind = kind,
			      .table = rte_hash_create(&params),
			      .cells = cells,
			      .bytes = contender_rte_hash_bytes(kind, cells),
			      .lookup = peer_lookup,
			      .other_lookup = peer_lookup_hashed,
			      .has_answers = true,
			      .takes_writer = true,
			      .insert = peer_insert,
			      .remove = peer_delete,
			      .free = peer_free};

	if (!c.table)
		bench_fail("cannot create an rte_hash of %zu entries: %s", cells,
			   rte_strerror(rte_errno));
	return c;
}
