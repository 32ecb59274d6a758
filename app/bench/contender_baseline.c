/* SPDX-License-Identifier: BSD-3-Clause */
/* Another build of libemoma as a contender, so that two builds meet the same machine. */
#include "contender.h"

#include <dlfcn.h>

static struct {
	__typeof__(emoma_create) *create;
	__typeof__(emoma_free) *free;
	__typeof__(emoma_memory_size) *memory_size;
	__typeof__(emoma_insert) *insert;
	__typeof__(emoma_delete) *delete;
	__typeof__(emoma_lookup_burst) *lookup_burst;
	__typeof__(emoma_lookup_many) *lookup_many;
} calls;

static void *
find(void *library, const char *name)
{
	void *function = library ? dlsym(library, name) : NULL;

	if (!function)
		bench_fail("--baseline: %s", dlerror());
	return function;
}

#define FIND(library, name) (*(void **)&calls.name = find(library, "emoma_" #name))

static uint64_t
baseline_lookup(const struct contender *c, const uint8_t *keys, unsigned n, uint64_t values[])
{
	return calls.lookup_burst(c->table, keys, c->kind->stride, n, values);
}

static void
baseline_lookup_many(const struct contender *c, const uint8_t *keys, size_t n, uint64_t values[],
		     uint64_t found[])
{
	calls.lookup_many(c->table, keys, c->kind->stride, n, values, found);
}

static int
baseline_insert(const struct contender *c, const void *key, uint64_t value)
{
	return calls.insert(c->table, key, value);
}

static int
baseline_delete(const struct contender *c, const void *key)
{
	return calls.delete(c->table, key);
}

static void
baseline_free(struct contender *c)
{
	calls.free(c->table);
}

struct contender
contender_baseline(const struct key_kind *kind, size_t cells, const char *path)
{
	const struct emoma_params params = {.key_size = kind->key_size,
					    .value_size = kind->value_size,
					    .cells = cells,
					    .allocator = eal_allocator()};
	void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);

	FIND(library, create);
	FIND(library, free);
	FIND(library, memory_size);
	FIND(library, insert);
	FIND(library, delete);
	FIND(library, lookup_burst);
	FIND(library, lookup_many);

	struct emoma *table = calls.create(&params);

	if (!table)
		bench_fail("%s cannot create a table of %zu cells: %m", path, cells);
	return (struct contender){.name = "baseline",
				  .kind = kind,
				  .table = table,
				  .cells = cells,
				  .bytes = calls.memory_size(&params),
				  .lookup = baseline_lookup,
				  .lookup_many = baseline_lookup_many,
				  .has_answers = true,
				  .insert = baseline_insert,
				  .remove = baseline_delete,
				  .free = baseline_free};
}
