/* SPDX-License-Identifier: BSD-3-Clause */
/* The tables that are compared, behind one interface, all in DPDK's heap. */
#ifndef BENCH_CONTENDER_H
#define BENCH_CONTENDER_H

#include "workload.h"

#define LOAD_PERCENT 95

struct contender;

typedef uint64_t lookup_fn(const struct contender *c, const uint8_t *keys, unsigned n,
			   uint64_t values[]);

struct contender {
	char name[24];
	const struct key_kind *kind;
	void *table;
	size_t cells;
	size_t bytes;
	lookup_fn *lookup;
	lookup_fn *other_lookup; /* another way to call the same table, to be tried too; or NULL */
	/* NULL for the floor, which stores nothing and has no answers to check. */
	int (*insert)(const struct contender *c, const void *key, uint64_t value);
	int (*delete)(const struct contender *c, const void *key);
	void (*free)(struct contender *c);
};

struct contender contender_emoma(const struct key_kind *kind, size_t cells, enum emoma_path path);
struct contender contender_rte_hash(const struct key_kind *kind, size_t cells);
size_t contender_rte_hash_bytes(const struct key_kind *kind, size_t cells);

/* One prefetched read of one random cache line per key, in as much memory as emoma's buckets. */
struct contender contender_floor(const struct key_kind *kind, size_t cells);

/* Enough for the floor, rte_hash and this many emoma tables, with any of these keys and sizes. */
size_t contenders_memory(const struct list *kinds, const struct list *cells, unsigned emoma_tables);

/* These end the program if the table refuses. */
void contender_insert(const struct contender *c, uint64_t id);
void contender_delete(const struct contender *c, uint64_t id);

/* The reader retries of an emoma table so far; -1 for the others. */
int64_t contender_retries(const struct contender *c);

extern const char *const path_names[];

#endif
