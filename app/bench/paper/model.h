/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The paper's two other tables: the double-table EMOMA and a plain cuckoo table with a stash.
 * They are only for comparison, so they live here and not in the library. A key is a non-zero
 * number, and has no value.
 */
#ifndef BENCH_PAPER_MODEL_H
#define BENCH_PAPER_MODEL_H

#include "bench/bench.h"

struct model;

/* Takes cells, seed, filter_hashes, max_steps and explore, none of which may be 0. */
struct model *model_create(const struct emoma_params *params, bool double_table);
void model_free(struct model *m);

/* False if the stash has overflowed. */
bool model_insert(struct model *m, uint64_t key);

/* Both look where a lookup would, and say whether the key was there. */
bool model_delete(struct model *m, uint64_t key);
bool model_contains(const struct model *m, uint64_t key);

/* Keeps stash, stash_peak, steps and in_second. */
struct emoma_stats *model_stats(struct model *m);

#endif
