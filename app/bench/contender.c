/* SPDX-License-Identifier: BSD-3-Clause */
/* libemoma and the two-read lookup as contenders, and the steps that all contenders share. */
#include "contender.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

const char *const path_names[] = {"auto", "portable", "avx2", "avx512", "neon", NULL};
const char *const filter_names[] = {"4", "2-shared", "2-short", "1-shared", "1-short", NULL};

const char *const expect_names[] = {"hits", "misses", NULL};

#define FILL_AHEAD 8

void
filter_choose(unsigned filter, struct emoma_params *params)
{
	static const struct {
		unsigned block_buckets, block_bits, hashes;
	} kinds[] = {{0}, {2, 0, 2}, {0, 8, 2}, {4, 0, 1}, {0, 4, 1}};

	params->block_buckets = kinds[filter].block_buckets;
	params->block_bits = kinds[filter].block_bits;
	params->filter_hashes = kinds[filter].hashes;
}

static uint64_t
table_lookup(const struct contender *c, const uint8_t *keys, unsigned n, uint64_t values[])
{
	return emoma_lookup_burst(c->table, keys, c->kind->stride, n, values);
}

static void
table_lookup_many(const struct contender *c, const uint8_t *keys, size_t n, uint64_t values[],
		  uint64_t found[])
{
	emoma_lookup_many(c->table, keys, c->kind->stride, n, values, found);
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
contender_emoma(const struct key_kind *kind, size_t cells, enum emoma_path path, unsigned filter,
		bool expect_misses)
{
	struct emoma_params params = table_params(kind, cells);
	struct contender c = {.kind = kind,
			      .cells = cells,
			      .lookup = table_lookup,
			      .lookup_many = table_lookup_many,
			      .has_answers = true,
			      .takes_writer = true,
			      .insert = table_insert,
			      .remove = table_delete,
			      .free = table_free};
	struct emoma_stats stats;

	params.path = path;
	params.expect_misses = expect_misses;
	filter_choose(filter, &params);
	params.allocator = eal_allocator();
	c.table = emoma_create(&params);
	if (!c.table)
		bench_fail("cannot create a table of %zu cells on path %s: %m", cells,
			   emoma_path_name(path));
	emoma_get_stats(c.table, &stats);
	c.bytes = stats.memory_bytes;
	c.path = stats.path;
	snprintf(c.name, sizeof(c.name), "emoma-%s%s%s%s", emoma_path_name(stats.path),
		 filter ? "/" : "", filter ? filter_names[filter] : "",
		 expect_misses ? "/misses" : "");
	return c;
}

bool
contender_two_read(const struct contender *emoma, struct contender *out)
{
	const struct two_read_calls *calls = NULL;
	struct emoma_stats stats;

	emoma_get_stats(emoma->table, &stats);
#ifdef HAVE_X86_PATHS
	if (stats.path != EMOMA_PATH_PORTABLE)
		calls = stats.path == EMOMA_PATH_AVX512 ? two_read_avx512 : two_read_avx2;
#endif
	if (calls == NULL)
		return false;
	*out = (struct contender){.name = "two-read",
				  .kind = emoma->kind,
				  .table = emoma->table,
				  .path = emoma->path,
				  .cells = emoma->cells,
				  .bytes = stats.bucket_bytes * stats.cells / EMOMA_BUCKET_CELLS,
				  .lookup = calls[emoma->kind - key_kinds].lookup,
				  .lookup_many = calls[emoma->kind - key_kinds].lookup_many,
				  .has_answers = true};
	return true;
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

size_t
contenders_memory(const struct list *kinds, const struct list *cells, unsigned emoma_tables,
		  bool rte_hash)
{
	size_t most = 0;

	for (unsigned k = 0; k < kinds->count; k++) {
		for (unsigned c = 0; c < cells->count; c++) {
			const struct key_kind *kind = &key_kinds[kinds->item[k]];
			struct emoma_params params = table_params(kind, cells->item[c]);

			params.expect_misses = true; /* the largest */

			size_t bytes = rte_hash * contender_rte_hash_bytes(kind, cells->item[c]) +
				       emoma_tables * emoma_memory_size(&params);

			most = bytes > most ? bytes : most;
		}
	}
	return most;
}

void
contender_fill(const struct contender *c, uint64_t keys)
{
	uint64_t ahead[MAX_STRIDE / sizeof(uint64_t)];

	for (uint64_t id = 0; id < keys; id++) {
		if (c->lookup == table_lookup) {
			key_make(c->kind, id + FILL_AHEAD, (uint8_t *)ahead);
			emoma_prefetch(c->table, ahead);
		}
		contender_insert(c, id);
	}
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
	if (c->remove(c, key) < 0)
		bench_fail("%s of %zu cells lost key %" PRIu64, c->name, c->cells, id);
}
