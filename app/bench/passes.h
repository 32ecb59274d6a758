/* SPDX-License-Identifier: BSD-3-Clause */
/* One pass of a contender over a stream of keys. Every pass checks its answers. */
#ifndef BENCH_PASSES_H
#define BENCH_PASSES_H

#include "contender.h"

/* Checks every value too, and leaves the caches as this contender would have them. */
void pass_verify(const struct contender *c, const struct stream *stream, unsigned burst);

/* Returns millions of lookups a second. */
double pass_rate(const struct contender *c, const struct stream *stream, unsigned burst);

/* Times each burst alone, and adds the percentiles to a row. */
void pass_latency(const struct contender *c, const struct stream *stream, unsigned burst,
		  json_t *row);

#endif
