/* SPDX-License-Identifier: BSD-3-Clause */
/* Makes keys from their numbers, and uniform or Zipf streams of them. */
#include "workload.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <rte_malloc.h>

#include "fwd/tables/tables.h"

#define ZIPF_EXPONENT 0.99
#define FIRST_ABSENT_ID (UINT64_C(1) << 62)

const char *const key_kind_names[] = {"ipv4", "ipv6", "l2", "wide", NULL};
const char *const mix_names[] = {"hits", "misses", "half", NULL};
const char *const popularity_names[] = {"uniform", "zipf", NULL};

const struct key_kind key_kinds[] = {
	{FLOW4_KEY_SIZE, VALUE_SIZE, 16},
	{FLOW6_KEY_SIZE, VALUE_SIZE, 48},
	{L2_KEY_SIZE, FDB_VALUE_SIZE, 16},
	{16, 8, 16}, /* what rte_hash's users have: a padded key and a pointer */
};

void
key_make(const struct key_kind *kind, uint64_t id, uint8_t *key)
{
	uint64_t word = id + 1;

	for (size_t at = 0; at < kind->stride; at += sizeof(word)) {
		size_t left = at < kind->key_size ? kind->key_size - at : 0;

		word = mix64(word);

		uint64_t kept = left < sizeof(word) ? word & ((UINT64_C(1) << 8 * left) - 1) : word;

		memcpy(key + at, &kept, sizeof(kept));
	}
}

void
stream_create(struct stream *stream, const struct key_kind *kind, size_t length)
{
	*stream = (struct stream){
		.kind = kind,
		.length = length,
		.keys = eal_alloc(length * kind->stride),
		.values = bench_alloc(length, sizeof(*stream->values)),
		.hits = bench_alloc(length / 64, sizeof(*stream->hits)),
	};
}

void
stream_free(struct stream *stream)
{
	rte_free(stream->keys);
	free(stream->values);
	free(stream->hits);
}

void
stream_fill(struct stream *stream, uint64_t present, enum mix mix, enum popularity popularity)
{
	const double power = 1 - ZIPF_EXPONENT, span = pow(present + 1, power) - 1;
	uint64_t random = 1;

	memset(stream->hits, 0, stream->length / 8);
	for (size_t i = 0; i < stream->length; i++) {
		bool hit = mix == MIX_HALF ? random_below(&random, 2) : mix == MIX_HITS;
		uint64_t id = random_below(&random, present);

		if (popularity == ZIPF) {
			/* The inverse of the continuous distribution, scattered over the ids. */
			uint64_t rank = pow(1 + span * random_fraction(&random), 1 / power);

			id = mix64(rank) % present;
		}
		key_make(stream->kind, hit ? id : FIRST_ABSENT_ID + id,
			 stream->keys + i * stream->kind->stride);
		stream->values[i] = value_of(id);
		if (hit)
			stream->hits[i / 64] |= UINT64_C(1) << i % 64;
	}
}
