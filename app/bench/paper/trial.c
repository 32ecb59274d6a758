/* SPDX-License-Identifier: BSD-3-Clause */
/* Fills a table and replaces its keys, through the library or a comparison table. */
#include "trial.h"

#include <math.h>
#include <stdlib.h>

#include "bench/contender.h"

const char *const variant_names[VARIANTS] = {"single", "double", "cuckoo", "lookahead"};

struct trial
trial_start(struct setting setting, uint64_t seed)
{
	struct trial trial = {.setting = setting, .random = seed};
	struct emoma_params params = {
		.key_size = sizeof(uint64_t),
		.value_size = sizeof(uint64_t),
		.cells = setting.cells,
		.seed = mix64(seed) | 1,
		.policy = setting.variant == SINGLE ? EMOMA_POLICY_RANDOM_WALK
						    : EMOMA_POLICY_LOOKAHEAD,
		.max_steps = setting.t ? setting.t : 100,
		.explore = setting.explore != 0 ? setting.explore : 0.01,
	};

	filter_choose(setting.filter, &params);
	params.filter_hashes = setting.k ? setting.k : 3 + (setting.variant == DOUBLE);
	trial.keys = bench_alloc(setting.cells, sizeof(*trial.keys));
	if (setting.variant == DOUBLE || setting.variant == CUCKOO) {
		trial.model = model_create(&params, setting.variant == DOUBLE);
		return trial;
	}
	trial.table = emoma_create(&params);
	if (!trial.table)
		bench_fail("cannot create a table of %zu cells: %m", setting.cells);
	return trial;
}

static _Noreturn void
lost_key(const struct trial *trial)
{
	bench_fail("the %s table of %zu cells lost a key", variant_names[trial->setting.variant],
		   trial->setting.cells);
}

void
trial_end(struct trial *trial)
{
	for (size_t i = 0; i < trial->count; i++)
		if (trial->model ? !model_contains(trial->model, trial->keys[i])
				 : emoma_lookup(trial->table, &trial->keys[i], NULL) < 0)
			lost_key(trial);
	if (trial->model)
		model_free(trial->model);
	emoma_free(trial->table);
	free(trial->keys);
}

static void
insert_fresh(struct trial *trial)
{
	uint64_t key = mix64(++trial->serial);

	if (trial->model ? model_insert(trial->model, key)
			 : emoma_insert(trial->table, &key, 0) == 0)
		trial->keys[trial->count++] = key;
	else
		trial->overflowed = true;
}

static void
delete_random(struct trial *trial)
{
	uint64_t *key = &trial->keys[random_below(&trial->random, trial->count)];

	if (trial->model ? !model_delete(trial->model, *key) : emoma_delete(trial->table, key) < 0)
		lost_key(trial);
	*key = trial->keys[--trial->count];
}

void
trial_fill(struct trial *trial, double percent)
{
	size_t target = ceil(trial->setting.cells * percent / 100);

	while (trial->count < target && !trial->overflowed)
		insert_fresh(trial);
}

double
trial_churn(struct trial *trial, size_t replacements)
{
	uint64_t steps = trial_stats(trial).steps;
	size_t done = 0;

	for (; done < replacements && !trial->overflowed; done++) {
		delete_random(trial);
		insert_fresh(trial);
		if (trial->setting.scrub)
			emoma_maintain(trial->table, trial->setting.scrub);
	}
	return (double)(trial_stats(trial).steps - steps) / done;
}

struct emoma_stats
trial_stats(const struct trial *trial)
{
	struct emoma_stats stats;

	if (trial->model)
		return *model_stats(trial->model);
	emoma_get_stats(trial->table, &stats);
	return stats;
}

void
trial_reset_peak(struct trial *trial)
{
	if (trial->model)
		model_stats(trial->model)->stash_peak = model_stats(trial->model)->stash;
	else
		emoma_reset_peak(trial->table);
}
