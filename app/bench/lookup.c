/* SPDX-License-Identifier: BSD-3-Clause */
/* emoma-bench lookup: the contenders take turns on the same keys, round after round. */
#include <inttypes.h>
#include <stdlib.h>

#include <rte_bitops.h>
#include <rte_common.h>

#include "passes.h"
#include "writer.h"

/* This share of the keys is never looked up, and is the writer's to replace. */
#define CHURN_DIVISOR 16
#define CALIBRATION_ROUNDS 3

enum {
	FLOOR,
	PEER,
	FIRST_EMOMA,
};

static struct {
	struct list keys, cells, mixes, popularities, paths, burst, writer, lookups, rounds;
} given;

static const struct bench_option options[] = {
	{"keys", "kinds of key", &given.keys, "ipv4,ipv6,l2", .choices = key_kind_names,
	 .many = true},
	{"cells", "table sizes, each filled to 95%", &given.cells, "32k,1M,8M,32M", "32k",
	 .min = KILO, .max = 512 * MEGA, .many = true},
	{"mix", "what the lookups find", &given.mixes, "hits,misses,half", .choices = mix_names,
	 .many = true},
	{"popularity", "of the keys", &given.popularities, "uniform,zipf",
	 .choices = popularity_names, .many = true},
	{"path", "code paths, of those this CPU has", &given.paths, "portable,avx2,avx512",
	 .choices = path_names, .many = true},
	{"burst", "keys in a call, a power of two; rte_hash may take half if that is faster",
	 &given.burst, "64", .min = 1, .max = EMOMA_MAX_BURST},
	{"writer", "updates a second for the runs with a writer; 0 leaves them out", &given.writer,
	 "100000", .max = 100 * MEGA},
	{"lookups", "in one pass", &given.lookups, "2M", "16k", .min = KILO, .max = 256 * MEGA},
	{"rounds", "of interleaved passes", &given.rounds, "9", "2", .min = 1, .max = MAX_ROUNDS},
	{0},
};

struct entrant {
	struct contender contender;
	unsigned burst;
	struct writer writer;
	double alone[MAX_ROUNDS], with_writer[MAX_ROUNDS];
	int64_t retries;
};

struct contest {
	unsigned kind;
	uint64_t keys, stable_keys;
	struct stream stream;
	unsigned count;
	struct entrant entrants[FIRST_EMOMA + MAX_LIST];
};

/* Gives a peer whichever of its calls and burst sizes is the fastest on this stream. */
static void
calibrate(struct entrant *peer, const struct stream *stream)
{
	struct contender ways[] = {peer->contender, peer->contender};
	double rates[4][CALIBRATION_ROUNDS], best = 0;
	unsigned bursts[] = {given.burst.item[0], (given.burst.item[0] + 1) / 2};

	ways[1].lookup = ways[0].other_lookup;
	ways[1].other_lookup = ways[0].lookup;
	for (unsigned round = 0; round < CALIBRATION_ROUNDS; round++)
		for (unsigned i = 0; i < 4; i++)
			rates[i][round] = pass_rate(&ways[i % 2], stream, bursts[i / 2]);
	for (unsigned i = 0; i < 4; i++) {
		double rate = spread_of(rates[i], CALIBRATION_ROUNDS).median;

		if (rate > best) {
			best = rate;
			peer->contender = ways[i % 2];
			peer->burst = bursts[i / 2];
		}
	}
}

static bool
has_writer(const struct entrant *e)
{
	return given.writer.item[0] && e->contender.insert;
}

static void
run_round(struct entrant *e, const struct stream *stream, unsigned round)
{
	pass_verify(&e->contender, stream, e->burst);
	/* Whichever goes second has the warmer cache, so they alternate. */
	for (unsigned turn = round; turn < round + 2; turn++) {
		if (turn % 2 == 0) {
			e->alone[round] = pass_rate(&e->contender, stream, e->burst);
		} else if (has_writer(e)) {
			e->retries -= contender_retries(&e->contender);
			writer_start(&e->writer, given.writer.item[0]);
			e->with_writer[round] = pass_rate(&e->contender, stream, e->burst);
			writer_stop(&e->writer);
			e->retries += contender_retries(&e->contender);
		}
	}
}

static json_t *
row_for(const struct contest *contest, const struct entrant *e, const json_t *stream_fields,
	const double rates[])
{
	json_t *row = json_deep_copy(stream_fields);

	json_object_set_new(row, "contender", json_string(e->contender.name));
	json_object_set_new(row, "burst", json_integer(e->burst));
	spread_report(row, "mlps", spread_of(rates, given.rounds.item[0]));
	pass_verify(&e->contender, &contest->stream, e->burst);
	pass_latency(&e->contender, &contest->stream, e->burst, row);
	return row;
}

static void
report_entrant(const struct contest *contest, struct entrant *e, const json_t *stream_fields)
{
	const struct entrant *peer = &contest->entrants[PEER], *floor = &contest->entrants[FLOOR];
	unsigned rounds = given.rounds.item[0];
	json_t *row = row_for(contest, e, stream_fields, e->alone);

	spread_report(row, "x_rte_hash", spread_of_ratios(e->alone, peer->alone, rounds));
	spread_report(row, "of_floor", spread_of_ratios(e->alone, floor->alone, rounds));
	json_object_set_new(row, "bytes_per_rule",
			    json_real((double)e->contender.bytes / contest->keys));
	report_row("lookup", row);
	if (!has_writer(e))
		return;

	writer_start(&e->writer, given.writer.item[0]);
	row = row_for(contest, e, stream_fields, e->with_writer);
	writer_stop(&e->writer);
	spread_report(row, "x_rte_hash",
		      spread_of_ratios(e->with_writer, peer->with_writer, rounds));
	spread_report(row, "kept", spread_of_ratios(e->with_writer, e->alone, rounds));
	json_object_set_new(row, "updates_per_s", json_real(e->writer.updates / e->writer.seconds));
	if (contender_retries(&e->contender) >= 0)
		json_object_set_new(row, "retries_per_million",
				    json_real(1e6 * e->retries / rounds / contest->stream.length));
	report_row("lookup_with_writer", row);
}

static void
run_stream(struct contest *contest, enum mix mix, enum popularity popularity)
{
	json_t *fields = json_pack("{ss sI ss ss}", "keys", key_kind_names[contest->kind], "cells",
				   (json_int_t)contest->entrants[PEER].contender.cells, "mix",
				   mix_names[mix], "popularity", popularity_names[popularity]);

	stream_fill(&contest->stream, contest->stable_keys, mix, popularity);
	calibrate(&contest->entrants[FLOOR], &contest->stream);
	calibrate(&contest->entrants[PEER], &contest->stream);
	for (unsigned i = 0; i < contest->count; i++)
		contest->entrants[i].retries = 0;
	for (unsigned round = 0; round < given.rounds.item[0]; round++)
		for (unsigned i = 0; i < contest->count; i++)
			run_round(&contest->entrants[(round + i) % contest->count],
				  &contest->stream, round);
	for (unsigned i = 0; i < contest->count; i++)
		report_entrant(contest, &contest->entrants[i], fields);
	json_decref(fields);
}

static void
enter(struct contest *contest, struct contender contender)
{
	struct entrant *e = &contest->entrants[contest->count++];

	e->contender = contender;
	e->burst = given.burst.item[0];
	e->writer.target = &e->contender;
	e->writer.oldest = contest->stable_keys;
	e->writer.next = contest->keys;
	for (uint64_t id = 0; id < contest->keys && contender.insert; id++)
		contender_insert(&contender, id);
}

static void
run_contest(unsigned kind_index, uint64_t cells)
{
	const struct key_kind *kind = &key_kinds[kind_index];
	struct contest *contest = bench_alloc(1, sizeof(*contest));

	bench_progress("%s keys, %" PRIu64 " cells", key_kind_names[kind_index], cells);
	contest->kind = kind_index;
	contest->keys = cells * LOAD_PERCENT / 100;
	contest->stable_keys = contest->keys - contest->keys / CHURN_DIVISOR;
	stream_create(&contest->stream, kind, RTE_ALIGN_FLOOR(given.lookups.item[0], 64));
	enter(contest, contender_floor(kind, cells));
	enter(contest, contender_rte_hash(kind, cells));
	for (unsigned i = 0; i < given.paths.count; i++)
		if (emoma_path_available(given.paths.item[i]))
			enter(contest, contender_emoma(kind, cells, given.paths.item[i]));
		else
			bench_progress("this CPU has no %s", path_names[given.paths.item[i]]);

	for (unsigned p = 0; p < given.popularities.count; p++)
		for (unsigned m = 0; m < given.mixes.count; m++)
			run_stream(contest, given.mixes.item[m], given.popularities.item[p]);

	for (unsigned i = 0; i < contest->count; i++)
		contest->entrants[i].contender.free(&contest->entrants[i].contender);
	stream_free(&contest->stream);
	free(contest);
}

int
lookup_main(int argc, char **argv)
{
	args_parse(
		argc, argv,
		"Burst lookups on one core, beside rte_hash and the floor: one prefetched random\n"
		"read per key. mlps is millions of lookups a second; the percentiles are of a burst.\n"
		"Figures are medians over the rounds, with the least and the greatest.",
		options);
	if (!rte_is_power_of_2(given.burst.item[0])) {
		fputs("emoma-bench: --burst must be a power of two\n", stderr);
		return EXIT_USAGE;
	}
	eal_start(contenders_memory(&given.keys, &given.cells, given.paths.count) +
		  given.lookups.item[0] * MAX_STRIDE);
	report_note("rounds", json_integer(given.rounds.item[0]));

	for (unsigned k = 0; k < given.keys.count; k++)
		for (unsigned c = 0; c < given.cells.count; c++)
			run_contest(given.keys.item[k], given.cells.item[c]);
	return EXIT_SUCCESS;
}
