/* SPDX-License-Identifier: BSD-3-Clause */
/* Times and checks lookups. Bursts are powers of two, so none straddles a word of stream.hits. */
#include "passes.h"

#include <stdlib.h>
#include <string.h>

#include <rte_cycles.h>

static void
look_up_many(const struct contender *c, const struct stream *stream, size_t at, unsigned burst,
	     uint64_t values[])
{
	uint64_t found[MAX_CALL / 64];

	c->lookup_many(c, stream->keys + at * stream->kind->stride, burst, values, found);
	if (c->has_answers && memcmp(found, &stream->hits[at / 64], burst / 8) != 0)
		bench_fail("%s found the wrong keys in the call at %zu", c->name, at);
}

static inline void
look_up(const struct contender *c, const struct stream *stream, size_t at, unsigned burst,
	uint64_t values[])
{
	if (burst > 64) {
		look_up_many(c, stream, at, burst, values);
		return;
	}

	uint64_t found = c->lookup(c, stream->keys + at * stream->kind->stride, burst, values);
	uint64_t expected = stream->hits[at / 64] >> at % 64 & UINT64_MAX >> (64 - burst) % 64;

	if (found != expected && c->has_answers)
		bench_fail("%s found the wrong keys in the burst at %zu", c->name, at);
}

void
pass_verify(const struct contender *c, const struct stream *stream, unsigned burst)
{
	uint64_t values[MAX_CALL];

	for (size_t at = 0; at < stream->length; at += burst) {
		look_up(c, stream, at, burst, values);
		for (size_t i = at; i < at + burst && c->has_answers; i++)
			if ((stream->hits[i / 64] >> i % 64 & 1) &
			    (values[i - at] != stream->values[i]))
				bench_fail("%s gave a wrong value for lookup %zu", c->name, i);
	}
}

double
pass_rate(const struct contender *c, const struct stream *stream, unsigned burst)
{
	uint64_t values[MAX_CALL];
	double start = seconds_now();

	for (size_t at = 0; at < stream->length; at += burst)
		look_up(c, stream, at, burst, values);
	return stream->length / (seconds_now() - start) / 1e6;
}

void
pass_latency(const struct contender *c, const struct stream *stream, unsigned burst, json_t *row)
{
	size_t count = stream->length / burst;
	double *samples = bench_alloc(count, sizeof(*samples));
	double ns_per_cycle = 1e9 / rte_get_tsc_hz();
	uint64_t values[MAX_CALL];

	for (size_t i = 0; i < count; i++) {
		uint64_t start = rte_rdtsc_precise();

		look_up(c, stream, i * burst, burst, values);
		samples[i] = (rte_rdtsc_precise() - start) * ns_per_cycle;
	}
	samples_sort(samples, count);
	json_object_set_new(row, "p50_ns",
			    json_real((samples[(count - 1) / 2] + samples[count / 2]) / 2));
	json_object_set_new(row, "p99_ns", json_real(samples[count * 99 / 100]));
	json_object_set_new(row, "p999_ns", json_real(samples[count * 999 / 1000]));
	free(samples);
}
