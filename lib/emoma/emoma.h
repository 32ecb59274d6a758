/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * libemoma: an exact-match table whose lookups read one bucket.
 *
 * It implements "EMOMA: Exact Match in One Memory Access" by Salvatore Pontarelli, Pedro Reviriego
 * and Michael Mitzenmacher: a cuckoo table, with a small filter that says which of a key's two
 * buckets to read, and a stash for the few keys that are between buckets.
 *
 * Threads. Functions marked [reader] may be called from any number of threads at any time; they
 * take no lock and need no registration. The others are the writer's: one thread at a time.
 * A lookup that overlaps a write to its own bucket reads again. It never waits for a writer that
 * has stopped, wherever that was.
 *
 * Every key and every value that fits is valid. No call reads past a key's key_size bytes.
 * Functions that return int give 0 or a negative errno.
 */
#ifndef EMOMA_H
#define EMOMA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EMOMA_API __attribute__((visibility("default")))

#define EMOMA_MAX_KEY_SIZE 64
#define EMOMA_MAX_VALUE_SIZE 8
#define EMOMA_MAX_CELLS (UINT64_C(1) << 32)
#define EMOMA_MAX_BURST 64
#define EMOMA_BUCKET_CELLS 4
#define EMOMA_STASH_SIZE 64

/* Turns a NUMA node number into a value for emoma_params.numa, where 0 means no preference. */
#define EMOMA_NODE(node) ((unsigned)(node) + 1)

struct emoma;

/* The instructions that hash and compare keys. A table keeps its path for life. */
enum emoma_path {
	EMOMA_PATH_AUTO, /* the fastest this CPU has */
	EMOMA_PATH_PORTABLE,
	EMOMA_PATH_AVX2, /* with AES-NI and BMI2 */
	EMOMA_PATH_AVX512, /* F, BW, DQ and VL, with VAES */
	EMOMA_PATH_NEON, /* arm64, with AES */
};

/* How an insert makes room when the key's buckets are full. */
enum emoma_policy {
	EMOMA_POLICY_LOOKAHEAD, /* search for a short chain of moves; holds 97% load */
	EMOMA_POLICY_RANDOM_WALK, /* the paper's; holds 95% */
};

/* Where the table's memory comes from. It makes one allocation, which need not be zeroed. */
struct emoma_allocator {
	void *(*alloc)(size_t size, size_t align, void *context);
	void (*free)(void *memory, size_t size, void *context);
	void *context;
};

/* Zero means the default, for every field but the first three. */
struct emoma_params {
	size_t key_size; /* bytes, 1..64 */
	size_t value_size; /* bytes, 1..8 */
	size_t cells; /* four to a bucket; need not be a power of two. See emoma_cells_for(). */
	uint64_t seed; /* of the hash and of the insertion's choices; default: from the kernel */
	unsigned numa; /* EMOMA_NODE(n) binds the default allocator's memory to node n */
	enum emoma_path path;
	enum emoma_policy policy;
	unsigned filter_hashes; /* the paper's k, 1..8; default 3 */
	unsigned max_steps; /* the paper's t: placements one insert may make; default 100 */
	double explore; /* the paper's 1 - P, up to 1; default 0.01; negative for never */
	struct emoma_allocator allocator; /* default: hugepages, else transparent hugepages */
	__extension__ union {
		uint64_t reserved[4]; /* must be zero, but for the fields below */

		__extension__ struct {
			/*
			 * A filter block has 16 bits and serves one bucket, which is 4 bits a cell.
			 * One of these two makes that 2 or 1. Such a table holds less than
			 * emoma_cells_for() assumes.
			 */
			unsigned block_buckets; /* 2 or 4 buckets share a block */
			unsigned block_bits; /* a block has 8 or 4 bits */

			/*
			 * Keeps a summary of each bucket, for 2 more bytes a cell, so that most
			 * misses read no bucket. It slows hits down, except in emoma_lookup_hits().
			 * If the allocator refuses that much memory, the table goes without.
			 */
			bool expect_misses;
			uint8_t unused[23]; /* so that an initialiser zeroes all of `reserved` */
		};
	};
};

/* Returns NULL and sets errno: EINVAL, ENOMEM, or ENOTSUP for a path this CPU lacks. */
EMOMA_API struct emoma *emoma_create(const struct emoma_params *params);

/* No reader may be running. NULL is allowed. */
EMOMA_API void emoma_free(struct emoma *table);

/* The number of cells that is sure to hold this many keys, through any amount of churn. */
EMOMA_API size_t emoma_cells_for(size_t keys);

/* The bytes emoma_create() would allocate, or 0 if the parameters are invalid. */
EMOMA_API size_t emoma_memory_size(const struct emoma_params *params);

/*
 * Adds a key or replaces its value. Replacing works in a full table too.
 * -ENOSPC: the table is full, and holds what it held before. -EINVAL: the value does not fit.
 */
EMOMA_API int emoma_insert(struct emoma *table, const void *key, uint64_t value);

/*
 * As emoma_insert(), but a key that is there keeps its value: -EEXIST. That value is then put in
 * *present, unless `present` is NULL.
 */
EMOMA_API int emoma_add(struct emoma *table, const void *key, uint64_t value, uint64_t *present);

/* 0 or -ENOENT. */
EMOMA_API int emoma_delete(struct emoma *table, const void *key);

enum emoma_change_kind {
	EMOMA_INSERT,
	EMOMA_ADD,
	EMOMA_DELETE,
};

struct emoma_change {
	const void *key;
	uint64_t value; /* gets the value that a delete removed, or that an add found present */
	enum emoma_change_kind kind;
	int result; /* gets what emoma_insert(), emoma_add() or emoma_delete() would return */
};

/*
 * Makes n changes in order, as single calls would, and goes on after one that fails. It is faster
 * because their searches wait for memory together. Returns how many failed. It uses about 110 KB
 * of stack.
 */
EMOMA_API size_t emoma_change_many(struct emoma *table, struct emoma_change changes[], size_t n);

/* Starts fetching what an insert or delete of this key will read. Call it a few keys ahead. */
EMOMA_API void emoma_prefetch(const struct emoma *table, const void *key);

/* [reader] 0 or -ENOENT. `value` may be NULL. */
EMOMA_API int emoma_lookup(const struct emoma *table, const void *key, uint64_t *value);

/*
 * [reader] Looks up n <= 64 keys that lie `stride` bytes apart. Bit i of the result is set when
 * key i was found, and values[i] is then its value; for other keys values[i] is unspecified.
 */
EMOMA_API uint64_t emoma_lookup_burst(const struct emoma *table, const void *keys, size_t stride,
				      unsigned n, uint64_t values[]);

/*
 * [reader] The same for any number of keys, and faster for more than 64: it works on three bursts
 * at once. Bit i % 64 of found[i / 64] is set when key i was found. Returns how many were.
 */
EMOMA_API size_t emoma_lookup_many(const struct emoma *table, const void *keys, size_t stride,
				   size_t n, uint64_t values[], uint64_t found[]);

/*
 * [reader] As emoma_lookup_many(), for a caller that expects to find most of these keys. It is
 * as fast in a table with expect_misses as in one without, because it skips the summaries.
 */
EMOMA_API size_t emoma_lookup_hits(const struct emoma *table, const void *keys, size_t stride,
				   size_t n, uint64_t values[], uint64_t found[]);

/* [reader] */
EMOMA_API size_t emoma_count(const struct emoma *table);

/*
 * Work for an idle writer: retries the stashed keys whose back-off has run out, then looks at the
 * next `buckets` buckets for keys that can go back to their first bucket. Returns how many keys
 * it settled. Optional: a table works without it.
 */
EMOMA_API size_t emoma_maintain(struct emoma *table, size_t buckets);

/*
 * Resizing. The keys are copied to a successor of another size, a few at a time, while readers and
 * the writer go on using the table. The successor then takes its place:
 *
 *   successor = emoma_resize_prepare(table, cells);
 *   emoma_resize_begin(table, successor);
 *   while (emoma_resize_step(table, 256) > 0)
 *           ...change the table as usual...
 *   if (emoma_resize_end(table) == 0)
 *           ...show readers the successor, wait for a grace period, and free the table...
 *   else
 *           emoma_free(successor);
 */

/*
 * [reader] Makes an empty table that is like this one but for its cells. The two have one hash, so
 * a cursor of emoma_scan() holds for both. This takes long, and may be left to another thread.
 * Returns NULL and sets errno, as emoma_create() does.
 */
EMOMA_API struct emoma *emoma_resize_prepare(const struct emoma *table, size_t cells);

/*
 * From now on each change to the table is made to the successor too, which nobody else may use.
 * -EBUSY: the table has one already. -EINVAL: it is not empty, or was not prepared for this table.
 */
EMOMA_API int emoma_resize_begin(struct emoma *table, struct emoma *successor);

/*
 * Copies the keys of the next `buckets` buckets. Returns 1 if there is more to copy, and 0 once the
 * successor has every key. -ENOSPC: it has refused a key. -EINVAL: no resize has begun.
 */
EMOMA_API int emoma_resize_step(struct emoma *table, size_t buckets);

/*
 * Parts the two, and may be called at any time. 0: the successor has what the table has, and takes
 * over its running totals. Otherwise only the table is whole: -EAGAIN, or an error of the step.
 */
EMOMA_API int emoma_resize_end(struct emoma *table);

/* Return non-zero to stop. It must not change the table. */
typedef int emoma_visit_fn(const void *key, uint64_t value, void *context);

/*
 * Visits every key in memory order. The first keys all belong to one end of the table, and of its
 * successors, so choose some of the keys with emoma_scan() instead.
 * Returns 0, or what `visit` stopped with.
 */
EMOMA_API int emoma_foreach(const struct emoma *table, emoma_visit_fn *visit, void *context);

/*
 * The same from *position on, which is 0 at first. If `visit` stops it, the next call takes up from
 * the start of that bucket. This is for emptying a table bit by bit, and allocates nothing. A key
 * that moves between calls may be missed, so start again from 0 while any is left.
 */
EMOMA_API int emoma_foreach_from(const struct emoma *table, uint64_t *position,
				 emoma_visit_fn *visit, void *context);

/*
 * Visits the next `limit` keys, or all that are left. Start with *cursor = 0; it is 0 again after
 * the last key. The table may change between calls: a key that is there throughout is visited
 * exactly once, however it moves. The order has nothing to do with where keys lie, so any part
 * of a scan is a random sample. A cursor is a plain number, and may be abandoned.
 * A whole scan reads the table about 32 times. Between calls the table keeps up to a page or 1/32
 * of its keys, from malloc(), for each of the last four scans, until a scan starts or that one
 * ends. Returns 0, -EINVAL, -ENOMEM, or what `visit` stopped with (the cursor then stays as it
 * was).
 */
EMOMA_API int emoma_scan(const struct emoma *table, uint64_t *cursor, size_t limit,
			 emoma_visit_fn *visit, void *context);

enum emoma_place {
	EMOMA_ABSENT,
	EMOMA_IN_FIRST,
	EMOMA_IN_SECOND,
	EMOMA_IN_STASH,
};

/* How a lookup of one key goes. */
struct emoma_explanation {
	uint32_t first_bucket;
	uint32_t second_bucket;
	uint16_t filter_block; /* the 16 bits that are, or hold, the first bucket's block */
	uint16_t filter_bits; /* the key's bits in that block */
	bool filter_positive; /* true: the second bucket is the one read */
	enum emoma_place place;
	unsigned cell; /* within the bucket or the stash */
	uint64_t value;
};

EMOMA_API void emoma_explain(const struct emoma *table, const void *key,
			     struct emoma_explanation *out);

struct emoma_stats {
	uint64_t keys;
	uint64_t cells;
	uint64_t in_second; /* keys in their second bucket */
	uint64_t stash;
	uint64_t stash_peak; /* counts the key being placed, as the paper does */
	uint64_t filter_bits;
	uint64_t filter_bits_set;
	uint64_t inserts; /* of new keys */
	uint64_t deletes;
	uint64_t steps; /* placements made by inserts */
	uint64_t refusals; /* inserts that returned -ENOSPC */
	uint64_t scrubbed; /* keys that emoma_maintain() took back to their first bucket */
	uint64_t retries; /* extra bucket reads by lookups that overlapped a write */
	uint64_t memory_bytes;
	uint64_t bucket_bytes; /* what one lookup reads */
	enum emoma_path path;
	__extension__ union {
		uint64_t reserved[8];
		uint64_t summary_bytes; /* of memory_bytes; 0 if the table keeps no summaries */
	};
};

/* Takes constant time. */
EMOMA_API void emoma_get_stats(const struct emoma *table, struct emoma_stats *out);

/* Starts stash_peak again from the present size of the stash. */
EMOMA_API void emoma_reset_peak(struct emoma *table);

/*
 * Recomputes the filter, its counters and the totals from the buckets, and looks every key up.
 * Returns 0, -ENOMEM, or -EUCLEAN with *problem (if not NULL) naming the broken invariant.
 */
EMOMA_API int emoma_check(const struct emoma *table, const char **problem);

/* "auto", "portable", "avx2", "avx512" or "neon"; NULL for any other number. */
EMOMA_API const char *emoma_path_name(enum emoma_path path);
EMOMA_API bool emoma_path_available(enum emoma_path path);

EMOMA_API const char *emoma_version(void);

#ifdef __cplusplus
}
#endif

#endif
