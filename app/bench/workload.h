/* SPDX-License-Identifier: BSD-3-Clause */
/* Numbered keys, and streams of lookups of them whose answers are known. */
#ifndef BENCH_WORKLOAD_H
#define BENCH_WORKLOAD_H

#include "bench.h"

#define MAX_STRIDE 48

struct key_kind {
	size_t key_size;
	size_t value_size;
	size_t stride; /* keys are padded with zeros to a multiple of 16 bytes, as suits rte_hash */
};

extern const char *const key_kind_names[];
extern const struct key_kind key_kinds[];

/* Writes kind->stride bytes that look random, and differ for every id. */
void key_make(const struct key_kind *kind, uint64_t id, uint8_t *key);

static inline uint64_t
value_of(uint64_t id)
{
	return id & 0xffffff;
}

enum mix {
	MIX_HITS,
	MIX_MISSES,
	MIX_HALF,
};

enum popularity {
	UNIFORM,
	ZIPF,
};

extern const char *const mix_names[];
extern const char *const popularity_names[];

struct stream {
	const struct key_kind *kind;
	size_t length; /* a multiple of 64 */
	uint8_t *keys;
	uint32_t *values;
	uint64_t *hits; /* a bit for each key */
};

void stream_create(struct stream *stream, const struct key_kind *kind, size_t length);
void stream_free(struct stream *stream);

/* Hits are ids below `present`. Misses are as many ids that no benchmark inserts. */
void stream_fill(struct stream *stream, uint64_t present, enum mix mix, enum popularity popularity);

#endif
