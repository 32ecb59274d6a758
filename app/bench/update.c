/* SPDX-License-Identifier: BSD-3-Clause */
/* emoma-bench update: filling a table, and replacing random keys at that load. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include <rte_common.h>

#include "contender.h"

/* Changes in a call of emoma_change_many(). */
#define BATCH_CHANGES 256

static struct {
	struct list keys, cells, loads, paths, replacements, rounds;
} given;

static const struct bench_option options[] = {
	{"keys", "kinds of key", &given.keys, "ipv4,ipv6,l2", .choices = key_kind_names,
	 .many = true},
	{"cells", "table sizes", &given.cells, "32k,1M,8M,32M", "32k", .min = KILO,
	 .max = 512 * MEGA, .many = true},
	{"load", "percentages of the cells that are filled", &given.loads, RTE_STR(LOAD_PERCENT),
	 .min = 1, .max = 97, .many = true},
	{"path", "code paths", &given.paths, "auto", .choices = path_names, .many = true},
	{"replacements", "keys replaced a round", &given.replacements, "256k", "4k", .min = 1,
	 .max = 256 * MEGA},
	{"rounds", "times to run each table", &given.rounds, "9", "2", .min = 1, .max = MAX_ROUNDS},
	{0},
};

struct entrant {
	struct contender contender;
	bool in_batches;
	double fill_seconds;
	double rates[MAX_ROUNDS];
};

/* The peer is entrant 0. Every table holds the same ids, and gets the same changes. */
struct contest {
	uint64_t keys, next_id, random;
	uint64_t *ids;
	unsigned count;
	struct entrant entrants[1 + 2 * MAX_LIST];
};

/* Inserts `count` ids from `first` on, each after it has deleted one of any `victims`. */
static void
change(const struct entrant *e, const uint64_t victims[], uint64_t first, uint64_t count)
{
	const struct contender *c = &e->contender;
	uint64_t keys[BATCH_CHANGES][MAX_STRIDE / sizeof(uint64_t)];
	struct emoma_change changes[BATCH_CHANGES];
	unsigned n = 0;

	for (uint64_t i = 0; i < count && !e->in_batches; i++) {
		if (victims)
			contender_delete(c, victims[i]);
		contender_insert(c, first + i);
	}
	for (uint64_t i = 0; i < count && e->in_batches; i++) {
		if (victims) {
			key_make(c->kind, victims[i], (uint8_t *)keys[n]);
			changes[n] = (struct emoma_change){.key = keys[n], .kind = EMOMA_DELETE};
			n++;
		}
		key_make(c->kind, first + i, (uint8_t *)keys[n]);
		changes[n] = (struct emoma_change){.key = keys[n], .value = value_of(first + i)};
		if (++n < BATCH_CHANGES && i + 1 < count)
			continue;
		if (emoma_change_many(c->table, changes, n) != 0)
			bench_fail("%s of %zu cells refused a change", c->name, c->cells);
		n = 0;
	}
}

static void
fill(struct contest *contest)
{
	for (uint64_t from = 0; from < contest->keys; from += given.replacements.item[0]) {
		uint64_t to = RTE_MIN(from + given.replacements.item[0], contest->keys);

		for (struct entrant *e = contest->entrants; e < contest->entrants + contest->count;
		     e++) {
			double start = seconds_now();

			change(e, NULL, from, to - from);
			e->fill_seconds += seconds_now() - start;
		}
	}
	for (; contest->next_id < contest->keys; contest->next_id++)
		contest->ids[contest->next_id] = contest->next_id;
}

static void
replace(struct contest *contest, uint64_t count, unsigned round)
{
	uint64_t *victims = bench_alloc(count, sizeof(*victims));
	uint64_t first_new = contest->next_id;

	for (uint64_t i = 0; i < count; i++) {
		uint64_t *id = &contest->ids[random_below(&contest->random, contest->keys)];

		victims[i] = *id;
		*id = contest->next_id++;
	}
	for (unsigned turn = 0; turn < contest->count; turn++) {
		struct entrant *e = &contest->entrants[(round + turn) % contest->count];
		double start = seconds_now();

		change(e, victims, first_new, count);
		e->rates[round] = count / (seconds_now() - start) / 1e6;
	}
	free(victims);
}

static void
verify(const struct contest *contest, const struct contender *c)
{
	uint64_t keys[EMOMA_MAX_BURST * MAX_STRIDE / sizeof(uint64_t)], values[EMOMA_MAX_BURST];

	for (uint64_t at = 0; at < contest->keys; at += EMOMA_MAX_BURST) {
		unsigned n = RTE_MIN((uint64_t)EMOMA_MAX_BURST, contest->keys - at);

		for (unsigned i = 0; i < n; i++)
			key_make(c->kind, contest->ids[at + i],
				 (uint8_t *)keys + i * c->kind->stride);

		uint64_t found = c->lookup(c, (uint8_t *)keys, n, values);

		for (unsigned i = 0; i < n; i++)
			if (!(found >> i & 1) || values[i] != value_of(contest->ids[at + i]))
				bench_fail("%s lost key %" PRIu64, c->name, contest->ids[at + i]);
	}
}

static void
report_entrant(const struct contest *contest, const struct entrant *e, const char *keys,
	       unsigned load)
{
	const struct entrant *peer = &contest->entrants[0];
	json_t *row =
		json_pack("{ss sI si ss sf sf}", "keys", keys, "cells",
			  (json_int_t)e->contender.cells, "load", load, "contender",
			  e->contender.name, "fill_mps", contest->keys / e->fill_seconds / 1e6,
			  "fill_x_rte_hash", peer->fill_seconds / e->fill_seconds);

	spread_report(row, "replace_mps", spread_of(e->rates, given.rounds.item[0]));
	spread_report(row, "x_rte_hash",
		      spread_of_ratios(e->rates, peer->rates, given.rounds.item[0]));
	report_row("update", row);
}

static void
run_contest(unsigned kind, uint64_t cells, unsigned load)
{
	struct contest contest = {.keys = cells * load / 100};

	bench_progress("%s keys, %" PRIu64 " cells", key_kind_names[kind], cells);
	contest.ids = bench_alloc(contest.keys, sizeof(*contest.ids));
	contest.entrants[contest.count++].contender = contender_rte_hash(&key_kinds[kind], cells);
	for (unsigned i = 0; i < 2 * given.paths.count; i++) {
		struct entrant *e = &contest.entrants[contest.count++];
		char *name = e->contender.name;

		e->contender =
			contender_emoma(&key_kinds[kind], cells, given.paths.item[i / 2], 0, false);
		e->in_batches = i % 2;
		if (e->in_batches)
			snprintf(name + strlen(name), sizeof(e->contender.name) - strlen(name),
				 "/batch");
	}

	fill(&contest);
	/* A freshly filled table is easier to change than one that has seen churn. */
	replace(&contest, contest.keys, 0);
	for (unsigned round = 0; round < given.rounds.item[0]; round++)
		replace(&contest, given.replacements.item[0], round);

	for (struct entrant *e = contest.entrants; e < contest.entrants + contest.count; e++) {
		verify(&contest, &e->contender);
		report_entrant(&contest, e, key_kind_names[kind], load);
		e->contender.free(&e->contender);
	}
	free(contest.ids);
}

int
update_main(int argc, char **argv)
{
	args_parse(
		argc, argv,
		"Changes on one core, beside rte_hash, in millions a second: inserts while filling to\n"
		"the load, then replacements (a delete and an insert) once the table has seen as many as\n"
		"it has keys. The batch rows use emoma_change_many(). Figures are medians over the\n"
		"rounds, with the least and the greatest.",
		options);
	eal_start(contenders_memory(&given.keys, &given.cells, 2 * given.paths.count, true));
	report_note("rounds", json_integer(given.rounds.item[0]));

	for (unsigned k = 0; k < given.keys.count; k++)
		for (unsigned c = 0; c < given.cells.count; c++)
			for (unsigned l = 0; l < given.loads.count; l++)
				run_contest(given.keys.item[k], given.cells.item[c],
					    given.loads.item[l]);
	return EXIT_SUCCESS;
}
