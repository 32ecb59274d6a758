/* SPDX-License-Identifier: BSD-3-Clause */
/* The tables that are compared, behind one interface, all in DPDK's heap. */
#ifndef BENCH_CONTENDER_H
#define BENCH_CONTENDER_H

#include "workload.h"

#define LOAD_PERCENT 95

/* The most keys in one call. */
#define MAX_CALL 4096

struct contender;

/* For up to 64 keys. */
typedef uint64_t lookup_fn(const struct contender *c, const uint8_t *keys, unsigned n,
			   uint64_t values[]);

/* For a multiple of 64, with the results of emoma_lookup_many(). */
typedef void lookup_many_fn(const struct contender *c, const uint8_t *keys, size_t n,
			    uint64_t values[], uint64_t found[]);

struct contender {
	char name[32];
	const struct key_kind *kind;
	void *table;
	size_t cells;
	size_t bytes;
	enum emoma_path path; /* of an emoma table; on one CPU, a higher number is faster */
	lookup_fn *lookup;
	lookup_fn *other_lookup; /* another way to call the same table, to be tried too; or NULL */
	lookup_many_fn *lookup_many; /* NULL: it is given 64 keys at a time */
	lookup_many_fn *other_lookup_many;
	bool has_answers; /* a floor has none */
	bool takes_writer; /* while it is being read */
	/* NULL for one that has no keys of its own. */
	int (*insert)(const struct contender *c, const void *key, uint64_t value);
	int (*remove)(const struct contender *c, const void *key);
	void (*free)(struct contender *c);
};

/* The two-read lookups of an x86 path, one for each of key_kinds. The CPU must have the path. */
struct two_read_calls {
	lookup_fn *lookup;
	lookup_many_fn *lookup_many;
};

extern const struct two_read_calls two_read_avx2[], two_read_avx512[];

/* Whether an emoma table has expect_misses. */
extern const char *const expect_names[];

struct contender contender_emoma(const struct key_kind *kind, size_t cells, enum emoma_path path,
				 unsigned filter, bool expect_misses);

/* A default table of another build of libemoma.so, such as an earlier release. */
struct contender contender_baseline(const struct key_kind *kind, size_t cells, const char *library);
struct contender contender_rte_hash(const struct key_kind *kind, size_t cells);
size_t contender_rte_hash_bytes(const struct key_kind *kind, size_t cells);

/*
 * One prefetched read of one random cache line per key, in as much memory as emoma's buckets. The
 * unbroken floor reads the same memory, and keeps prefetching across the ends of its calls.
 */
struct contender contender_floor(const struct key_kind *kind, size_t cells);
struct contender contender_unbroken_floor(const struct contender *floor);

/*
 * What EMOMA's design allows: one read of a filter word, and then one of a line that depends on it,
 * in the floor's memory. It hashes and compares nothing.
 */
struct contender contender_design_floor(const struct contender *floor);

/*
 * A plain cuckoo table's lookup on an emoma table's buckets, with its vector code: it reads both,
 * and no filter, and validates nothing. Returns false if the table's path has no such lookup.
 */
bool contender_two_read(const struct contender *emoma, struct contender *out);

/* With room for `keys`. Only a build with Boost 1.81 or later has it, and defines HAVE_FLAT_MAP. */
struct contender contender_boost(const struct key_kind *kind, size_t cells, size_t keys);

/* Enough for this many emoma tables and perhaps rte_hash, with any of these keys and sizes. */
size_t contenders_memory(const struct list *kinds, const struct list *cells, unsigned emoma_tables,
			 bool rte_hash);

/* Inserts the ids below this one. */
void contender_fill(const struct contender *c, uint64_t keys);

/* These end the program if the table refuses. */
void contender_insert(const struct contender *c, uint64_t id);
void contender_delete(const struct contender *c, uint64_t id);

/* The reader retries of an emoma table so far; -1 for the others. */
int64_t contender_retries(const struct contender *c);

extern const char *const path_names[];

/* The filters that are compared: 4 bits a cell, and two ways each to have 2 and 1. */
extern const char *const filter_names[];

/* Sets the parameters of filter_names[filter]. The smaller filters use one hash per bit a cell. */
void filter_choose(unsigned filter, struct emoma_params *params);

#endif
