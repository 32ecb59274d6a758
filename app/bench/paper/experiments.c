/* SPDX-License-Identifier: BSD-3-Clause */
/* emoma-bench paper: the evaluation section of the paper, and three experiments of our own. */
#include <stdlib.h>

#include "bench/contender.h"
#include "trial.h"

#define PAPER_LOAD 95
#define SMALL_CELLS (32 * KILO)
#define CHURN_WINDOWS 16
/* A trial ends when the stash overflows. Its peak is then counted as one past the limit. */
#define OVERFLOW (EMOMA_STASH_SIZE + 1)

/* For the filter experiment. */
#define FIRST_LOAD 40
#define COMMON_LOAD 80
#define LAST_LOAD 97
#define MAX_HASHES 3

/* A load is held if the stash stays this small while as many keys are replaced as there are. */
#define HELD_STASH (EMOMA_STASH_SIZE / 4)
#define WINDOWS 64

static struct {
	struct list experiments, cells, trials, seed;
} given;

/* Each experiment starts from the seed, so it gives the same alone as among the others. */
static uint64_t random_state;

static struct trial
start(struct setting setting)
{
	return trial_start(setting, random_below(&random_state, UINT64_MAX));
}

/* Larger tables get fewer trials, though not in proportion. */
static unsigned
trials_at(size_t cells)
{
	double trials = given.trials.item[0];

	for (size_t size = SMALL_CELLS; size < cells; size *= 2)
		trials *= 0.56;
	return trials < 1 ? 1 : trials + 0.5;
}

static unsigned
peak_of(const struct trial *trial)
{
	return trial->overflowed ? OVERFLOW : trial_stats(trial).stash_peak;
}

static double
percent_in_first(const struct trial *trial)
{
	struct emoma_stats stats = trial_stats(trial);

	return 100.0 * (trial->count - stats.in_second - stats.stash) / trial->count;
}

static json_t *
row_for(struct setting setting)
{
	return json_pack("{ss sI}", "variant", variant_names[setting.variant], "cells",
			 (json_int_t)setting.cells);
}

static void
report_with(const char *table, json_t *row, json_t *more)
{
	json_object_update_new(row, more);
	report_row(table, row);
}

/* Fills tables to 95% and reports their peak stash, and if asked its distribution. */
static void
fill_trials(const char *table, struct setting setting, json_t *fields, unsigned trials,
	    bool distribution)
{
	unsigned histogram[OVERFLOW + 1] = {0}, highest = 0;
	double peaks = 0, in_first = 0;
	json_t *row = row_for(setting);

	bench_progress("%s: %s, %zu cells, %u trials", table, variant_names[setting.variant],
		       setting.cells, trials);
	for (unsigned i = 0; i < trials; i++) {
		struct trial trial = start(setting);

		trial_fill(&trial, PAPER_LOAD);
		histogram[peak_of(&trial)]++;
		peaks += peak_of(&trial);
		highest = peak_of(&trial) > highest ? peak_of(&trial) : highest;
		in_first += percent_in_first(&trial);
		trial_end(&trial);
	}
	json_object_update_new(row, fields);
	report_with(table, row,
		    json_pack("{si sf si si sf}", "trials", trials, "mean_peak", peaks / trials,
			      "highest_peak", highest, "overflows", histogram[OVERFLOW],
			      "percent_in_first", in_first / trials));
	for (unsigned peak = 0; peak <= OVERFLOW && distribution; peak++)
		if (histogram[peak])
			report_with("peak_distribution", row_for(setting),
				    json_pack("{si sf}", "peak", peak, "share",
					      (double)histogram[peak] / trials));
}

static void
stash_against_p(void)
{
	static const double greed[] = {0, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 1};

	for (enum variant variant = SINGLE; variant <= DOUBLE; variant++)
		for (size_t i = 0; i < COUNT_OF(greed); i++)
			fill_trials("stash_against_p",
				    (struct setting){variant, SMALL_CELLS, .k = 4,
						     .explore = greed[i] < 1 ? 1 - greed[i] : -1},
				    json_pack("{sf}", "p", greed[i]), trials_at(SMALL_CELLS),
				    false);
}

static void
stash_against_k(void)
{
	for (enum variant variant = SINGLE; variant <= DOUBLE; variant++)
		for (unsigned k = 1; k <= 8; k++)
			fill_trials("stash_against_k",
				    (struct setting){variant, SMALL_CELLS, .k = k},
				    json_pack("{si}", "k", k), trials_at(SMALL_CELLS), false);
}

static void
stash_against_size(void)
{
	for (enum variant variant = 0; variant < VARIANTS; variant++) {
		for (size_t cells = SMALL_CELLS; cells <= given.cells.item[0]; cells *= 2) {
			bool featured = cells == SMALL_CELLS || cells == MEGA || cells == 8 * MEGA;

			if (featured || variant == SINGLE)
				fill_trials("stash_against_size",
					    (struct setting){variant, .cells = cells},
					    json_object(), trials_at(cells), featured);
		}
	}
}

static void
stash_against_t(void)
{
	static const unsigned limits[] = {50, 100, 500, 1000};
	size_t cells = given.cells.item[0];

	for (enum variant variant = SINGLE; variant <= CUCKOO; variant++)
		for (size_t i = 0; i < COUNT_OF(limits); i++)
			fill_trials("stash_against_t",
				    (struct setting){variant, cells, .t = limits[i]},
				    json_pack("{si}", "t", limits[i]), (trials_at(cells) + 3) / 4,
				    false);
}

static void
churn(void)
{
	size_t cells = given.cells.item[0], window = 2 * cells / CHURN_WINDOWS;
	unsigned trials = (trials_at(cells) + 9) / 10;

	for (enum variant variant = 0; variant < VARIANTS; variant++) {
		struct setting setting = {variant, .cells = cells};
		unsigned peaks[CHURN_WINDOWS] = {0};

		bench_progress("churn: %s, %zu cells, %u trials", variant_names[variant], cells,
			       trials);
		for (unsigned i = 0; i < trials; i++) {
			struct trial trial = start(setting);

			trial_fill(&trial, PAPER_LOAD);
			for (unsigned w = 0; w < CHURN_WINDOWS; w++) {
				trial_reset_peak(&trial);
				trial_churn(&trial, window);
				peaks[w] = peak_of(&trial) > peaks[w] ? peak_of(&trial) : peaks[w];
			}
			trial_end(&trial);
		}
		for (unsigned w = 0; w < CHURN_WINDOWS; w++)
			report_with("churn", row_for(setting),
				    json_pack("{si sI si}", "trials", trials, "replacements",
					      (json_int_t)window * (w + 1), "highest_peak",
					      peaks[w]));
	}
}

/* Steps are left out, as null, if the stash overflowed before any replacement. */
static void
report_churned(const char *table, const struct trial *trial, json_t *fields, double steps)
{
	json_t *row = row_for(trial->setting), *mean = json_real(steps);

	json_object_update_new(row, fields);
	report_with(table, row,
		    json_pack("{so si si sf}", "steps", mean ? mean : json_null(), "highest_peak",
			      peak_of(trial), "overflows", trial->overflowed, "percent_in_first",
			      percent_in_first(trial)));
}

static void
steps_against_load(void)
{
	static const unsigned limits[] = {10, 50, 100, 500};
	static const double loads[] = {60, 80, 85, 90, 93, 95};
	size_t cells = given.cells.item[0];

	for (size_t i = 0; i < VARIANTS * COUNT_OF(limits); i++) {
		unsigned t = limits[i % COUNT_OF(limits)];
		struct trial trial = start((struct setting){i / COUNT_OF(limits), cells, .t = t});

		bench_progress("steps_against_load: %s, t = %u",
			       variant_names[trial.setting.variant], t);
		for (size_t l = 0; l < COUNT_OF(loads) && !trial.overflowed; l++) {
			trial_fill(&trial, loads[l]);
			report_churned("steps_against_load", &trial,
				       json_pack("{si sf}", "t", t, "load", loads[l]),
				       trial_churn(&trial, cells / 8));
		}
		trial_end(&trial);
	}
}

/* Twice as many replacements as keys; steps are averaged over the second half. */
static void
hold_load(const char *table, struct setting setting, double load)
{
	struct trial trial = start(setting);

	bench_progress("%s: %s, %zu cells at %g%%", table, variant_names[setting.variant],
		       setting.cells, load);
	trial_fill(&trial, load);
	trial_churn(&trial, trial.count);

	double steps = trial_churn(&trial, trial.count);
	struct emoma_stats stats = trial_stats(&trial);

	report_churned(table, &trial,
		       json_pack("{sf si sf}", "load", load, "scrub", setting.scrub,
				 "filter_percent",
				 100.0 * stats.filter_bits_set / stats.filter_bits),
		       steps);
	trial_end(&trial);
}

static void
high_load(void)
{
	static const double loads[] = {95, 96, 97, 97.25, 97.5, 98};
	size_t cells = given.cells.item[0];

	for (size_t i = 0; i < COUNT_OF(loads); i++) {
		hold_load("high_load", (struct setting){SINGLE, .cells = cells / 8}, loads[i]);
		hold_load("high_load", (struct setting){LOOKAHEAD, .cells = cells / 8}, loads[i]);
	}
	hold_load("high_load", (struct setting){LOOKAHEAD, .cells = cells}, 97);
}

static void
scrubbing(void)
{
	static const double loads[] = {70, 90, 95};
	static const unsigned rates[] = {0, 1, 8};

	for (size_t l = 0; l < COUNT_OF(loads); l++)
		for (size_t r = 0; r < COUNT_OF(rates); r++)
			hold_load("scrubbing",
				  (struct setting){LOOKAHEAD, given.cells.item[0] / 8,
						   .scrub = rates[r]},
				  loads[l]);
}

struct cost {
	unsigned load, peak;
	double steps;
};

static bool
holds(struct trial *trial, unsigned load, struct cost *cost)
{
	*cost = (struct cost){.load = load};
	trial_reset_peak(trial);
	trial_fill(trial, load);
	for (unsigned window = 0; window < WINDOWS; window++) {
		cost->steps += trial_churn(trial, trial->count / WINDOWS) / WINDOWS;
		cost->peak = trial_stats(trial).stash_peak;
		if (trial->overflowed || cost->peak > HELD_STASH)
			return false;
	}
	return true;
}

static void
report_filter(struct setting setting)
{
	struct trial trial = trial_start(setting, random_state);
	struct cost next, held = {0}, common = {0};

	bench_progress("filter: %s, k = %u", filter_names[setting.filter], setting.k);
	for (unsigned load = FIRST_LOAD; load <= LAST_LOAD && holds(&trial, load, &next);
	     load += load < COMMON_LOAD ? 5 : 1) {
		held = next;
		common = load == COMMON_LOAD ? next : common;
	}
	trial_end(&trial);
	report_row("filter",
		   json_pack("{ss sI si si si sf so}", "filter", filter_names[setting.filter],
			     "cells", (json_int_t)setting.cells, "k", setting.k, "load_held",
			     held.load, "highest_peak", held.peak, "steps", held.steps,
			     "steps_at_80", common.load ? json_real(common.steps) : json_null()));
}

/*
 * The paper's closing idea, several buckets to one filter block, beside simply shorter blocks.
 * Each is reported with each number of hashes, at 80% load and at the highest that it holds.
 */
static void
filters(void)
{
	size_t cells = given.cells.item[0] / 8;

	for (unsigned filter = 0; filter_names[filter]; filter++)
		for (unsigned k = 1; k <= MAX_HASHES; k++)
			report_filter((struct setting){LOOKAHEAD, cells, k, .filter = filter});
}

static const char *const names[] = {"p",     "k",	  "size",  "t",	     "churn",
				    "steps", "high-load", "scrub", "filter", NULL};
static void (*const experiments[])(void) = {
	stash_against_p,    stash_against_k, stash_against_size, stash_against_t, churn,
	steps_against_load, high_load,	     scrubbing,		 filters,
};

_Static_assert(COUNT_OF(names) == COUNT_OF(experiments) + 1, "each experiment has a name");

static const struct bench_option options[] = {
	{"experiment", "which to run", &given.experiments,
	 "p,k,size,t,churn,steps,high-load,scrub,filter", .choices = names, .many = true},
	{"cells", "the largest table", &given.cells, "8M", "32k", .min = SMALL_CELLS,
	 .max = 512 * MEGA},
	{"trials", "trials at 32k cells; fewer if larger", &given.trials, "1000", "5", .min = 1,
	 .max = 16 * MEGA},
	{"seed", "seeds the keys, hashes and choices", &given.seed, "1", .max = INT64_MAX},
	{0},
};

int
paper_main(int argc, char **argv)
{
	args_parse(
		argc, argv,
		"The experiments of \"EMOMA: Exact Match in One Memory Access\" (Pontarelli, Reviriego,\n"
		"Mitzenmacher) on its single and double tables, a plain cuckoo table, and this library's\n"
		"look-ahead insertion. All of them take about half an hour; --quick takes seconds.\n"
		"scripts/plot draws the JSON output.",
		options);
	report_note("seed", json_integer(given.seed.item[0]));
	for (unsigned i = 0; i < given.experiments.count; i++) {
		random_state = given.seed.item[0];
		experiments[given.experiments.item[i]]();
	}
	return EXIT_SUCCESS;
}
