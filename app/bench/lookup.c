/* SPDX-License-Identifier: BSD-3-Clause */
/* emoma-bench lookup: the contenders take turns on the same keys, round after round. */
#include <inttypes.h>
#include <stdlib.h>

#include <rte_bitops.h>
#include <rte_common.h>

#include "passes.h"
#include "second_cpu.h"

/* This share of the keys is never looked up, and is the writer's to replace. */
#define CHURN_DIVISOR 16
#define CALIBRATION_ROUNDS 3

/* Boost's table may be two and a half times as large as its keys. */
#define BOOST_TABLES 3

enum peer {
	FLOOR,
	UNBROKEN_FLOOR,
	DESIGN_FLOOR,
	RTE_HASH,
	TWO_READ,
	BOOST,
	BASELINE, /* not by name, but by --baseline */
	PEER_COUNT
};

static const char *const peer_names[] = {
	"floor", "unbroken-floor", "design-floor", "rte_hash", "two-read", "boost", NULL};
static const char *const ratio_names[] = {"of_floor",	"of_unbroken", "of_design", "x_rte_hash",
					  "x_two_read", "x_boost",     "x_baseline"};

static struct {
	struct list keys, cells, load, mixes, popularities, paths, filters, expectations, peers,
		bursts, readers, writer, lookups, rounds;
	const char *baseline;
} given;

static const struct bench_option options[] = {
	{"keys", "kinds of key; wide is 16 bytes with a value of 8", &given.keys,
	 "ipv4,ipv6,l2,wide", .choices = key_kind_names, .many = true},
	{"cells", "table sizes", &given.cells, "32k,1M,8M,32M", "32k", .min = KILO,
	 .max = 512 * MEGA, .many = true},
	{"load", "the percentage of cells that is filled", &given.load, RTE_STR(LOAD_PERCENT),
	 .min = 1, .max = 97},
	{"mix", "what the lookups find", &given.mixes, "hits,misses,half", .choices = mix_names,
	 .many = true},
	{"popularity", "how lookups are spread over the keys", &given.popularities, "uniform,zipf",
	 .choices = popularity_names, .many = true},
	{"path", "code paths, if this CPU has them", &given.paths, "portable,avx2,avx512,neon",
	 .choices = path_names, .many = true},
	{"filter", "bits a cell; the smaller filters need a lower load", &given.filters, "4",
	 .choices = filter_names, .many = true},
	{"expect", "what the table is made for; misses sets expect_misses", &given.expectations,
	 "hits", .choices = expect_names, .many = true},
	{"peers", "tables to compare with, if built", &given.peers,
	 "floor,unbroken-floor,design-floor,rte_hash,two-read,boost", .choices = peer_names,
	 .many = true},
	{"baseline", "another build's libemoma.so, to compare with too", .file = &given.baseline},
	{"burst", "keys in a call, a power of two; above 64 it is emoma_lookup_many()",
	 &given.bursts, "64", .min = 1, .max = MAX_CALL, .many = true},
	{"readers", "with 2, another CPU reads the same table meanwhile, and none writes",
	 &given.readers, "1", .min = 1, .max = 2},
	{"writer", "updates a second for the runs with a writer; 0 leaves them out", &given.writer,
	 "100000", .max = 100 * MEGA},
	{"lookups", "lookups a pass", &given.lookups, "2M", "16k", .min = KILO, .max = 256 * MEGA},
	{"rounds", "passes of each table", &given.rounds, "9", "2", .min = 1, .max = MAX_ROUNDS},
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
	const struct key_kind *kind;
	uint64_t cells, keys, stable_keys;
	struct stream stream;
	struct entrant *peers[PEER_COUNT]; /* NULL for those that are left out */
	unsigned count;
	struct entrant entrants[PEER_COUNT + MAX_LIST * MAX_LIST * MAX_LIST];
};

static bool
is_wanted(enum peer peer)
{
	for (unsigned i = 0; i < given.peers.count; i++)
		if (given.peers.item[i] == peer)
			return true;
	return false;
}

/* Tries a peer's two lookup calls with the whole burst and half of it, and keeps the fastest. */
static void
calibrate(struct entrant *peer, const struct stream *stream)
{
	struct contender ways[] = {peer->contender, peer->contender};
	double rates[4][CALIBRATION_ROUNDS], best = 0;
	unsigned bursts[] = {peer->burst, (peer->burst + 1) / 2};

	ways[1].lookup = ways[0].other_lookup;
	ways[1].other_lookup = ways[0].lookup;
	ways[1].lookup_many = ways[0].other_lookup_many;
	ways[1].other_lookup_many = ways[0].lookup_many;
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
	return given.writer.item[0] && given.readers.item[0] == 1 && e->contender.takes_writer;
}

static double
rate_among_readers(const struct entrant *e, const struct stream *stream)
{
	if (given.readers.item[0] == 1)
		return pass_rate(&e->contender, stream, e->burst);
	second_reader_start(&e->contender, stream, e->burst);

	double rate = pass_rate(&e->contender, stream, e->burst);

	second_cpu_stop();
	return rate;
}

static void
run_round(struct entrant *e, const struct stream *stream, unsigned round)
{
	pass_verify(&e->contender, stream, e->burst);
	/* Whichever goes second has the warmer cache, so they alternate. */
	for (unsigned turn = round; turn < round + 2; turn++) {
		if (turn % 2 == 0) {
			e->alone[round] = rate_among_readers(e, stream);
		} else if (has_writer(e)) {
			e->retries -= contender_retries(&e->contender);
			writer_start(&e->writer, given.writer.item[0]);
			e->with_writer[round] = pass_rate(&e->contender, stream, e->burst);
			second_cpu_stop();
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
	if (given.readers.item[0] == 1)
		pass_latency(&e->contender, &contest->stream, e->burst, row);
	return row;
}

static void
report_entrant(const struct contest *contest, struct entrant *e, const json_t *stream_fields)
{
	unsigned rounds = given.rounds.item[0];
	json_t *row = row_for(contest, e, stream_fields, e->alone);

	for (int peer = 0; peer < PEER_COUNT; peer++)
		if (contest->peers[peer])
			spread_report(
				row, ratio_names[peer],
				spread_of_ratios(e->alone, contest->peers[peer]->alone, rounds));
	json_object_set_new(row, "bytes_per_rule",
			    json_real((double)e->contender.bytes / contest->keys));
	report_row("lookup", row);
	if (!has_writer(e))
		return;

	writer_start(&e->writer, given.writer.item[0]);
	row = row_for(contest, e, stream_fields, e->with_writer);
	second_cpu_stop();
	if (contest->peers[RTE_HASH])
		spread_report(row, ratio_names[RTE_HASH],
			      spread_of_ratios(e->with_writer,
					       contest->peers[RTE_HASH]->with_writer, rounds));
	spread_report(row, "kept", spread_of_ratios(e->with_writer, e->alone, rounds));
	json_object_set_new(row, "updates_per_s", json_real(e->writer.updates / e->writer.seconds));
	if (contender_retries(&e->contender) >= 0)
		json_object_set_new(row, "retries_per_million",
				    json_real(1e6 * e->retries / rounds / contest->stream.length));
	report_row("lookup_with_writer", row);
}

static void
run_calls(struct contest *contest, enum mix mix, enum popularity popularity, unsigned call)
{
	json_t *fields =
		json_pack("{ss sI ss ss si}", "keys", key_kind_names[contest->kind - key_kinds],
			  "cells", (json_int_t)contest->cells, "mix", mix_names[mix], "popularity",
			  popularity_names[popularity], "call", call);

	for (struct entrant *e = contest->entrants; e < contest->entrants + contest->count; e++) {
		e->retries = 0;
		e->burst =
			e->contender.lookup_many ? call : RTE_MIN(call, (unsigned)EMOMA_MAX_BURST);
		if (e == contest->peers[UNBROKEN_FLOOR] || e == contest->peers[DESIGN_FLOOR])
			e->burst = MAX_CALL;
		if (e->contender.other_lookup)
			calibrate(e, &contest->stream);
	}
	for (unsigned round = 0; round < given.rounds.item[0]; round++)
		for (unsigned i = 0; i < contest->count; i++)
			run_round(&contest->entrants[(round + i) % contest->count],
				  &contest->stream, round);
	for (unsigned i = 0; i < contest->count; i++)
		report_entrant(contest, &contest->entrants[i], fields);
	json_decref(fields);
}

static struct entrant *
enter(struct contest *contest, struct contender contender)
{
	struct entrant *e = &contest->entrants[contest->count++];

	e->contender = contender;
	e->writer.target = &e->contender;
	e->writer.oldest = contest->stable_keys;
	e->writer.next = contest->keys;
	if (contender.insert)
		contender_fill(&contender, contest->keys);
	return e;
}

static bool
wants_a_floor(void)
{
	return is_wanted(FLOOR) || is_wanted(UNBROKEN_FLOOR) || is_wanted(DESIGN_FLOOR);
}

/* The two-read lookup gets the buckets of the fastest path. */
static void
enter_emoma(struct contest *contest, enum emoma_path path, struct contender *two_read)
{
	for (unsigned f = 0; f < given.filters.count; f++) {
		for (unsigned l = 0; l < given.expectations.count; l++) {
			struct entrant *e =
				enter(contest, contender_emoma(contest->kind, contest->cells, path,
							       given.filters.item[f],
							       given.expectations.item[l]));

			if (e->contender.path > two_read->path)
				contender_two_read(&e->contender, two_read);
		}
	}
}

static void
enter_all(struct contest *contest)
{
	const struct key_kind *kind = contest->kind;
	struct entrant **peers = contest->peers;
	struct contender two_read = {0};

	if (wants_a_floor())
		peers[FLOOR] = enter(contest, contender_floor(kind, contest->cells));
	if (is_wanted(UNBROKEN_FLOOR))
		peers[UNBROKEN_FLOOR] =
			enter(contest, contender_unbroken_floor(&peers[FLOOR]->contender));
	if (is_wanted(DESIGN_FLOOR))
		peers[DESIGN_FLOOR] =
			enter(contest, contender_design_floor(&peers[FLOOR]->contender));
	if (is_wanted(RTE_HASH))
		peers[RTE_HASH] = enter(contest, contender_rte_hash(kind, contest->cells));
#ifdef HAVE_FLAT_MAP
	if (is_wanted(BOOST))
		peers[BOOST] = enter(contest, contender_boost(kind, contest->cells, contest->keys));
#endif
	if (given.baseline)
		peers[BASELINE] =
			enter(contest, contender_baseline(kind, contest->cells, given.baseline));

	unsigned others = contest->count;

	for (unsigned p = 0; p < given.paths.count; p++)
		if (emoma_path_available(given.paths.item[p]))
			enter_emoma(contest, given.paths.item[p], &two_read);
	if (contest->count == others)
		bench_fail("this CPU has none of those code paths");
	if (is_wanted(TWO_READ) && two_read.table)
		peers[TWO_READ] = enter(contest, two_read);
	for (int p = 0; p < PEER_COUNT; p++)
		if (is_wanted(p) && !peers[p])
			bench_progress("%s is left out: this build or these paths do not have it",
				       peer_names[p]);
}

static void
run_contest(const struct key_kind *kind, uint64_t cells)
{
	struct contest *contest = bench_alloc(1, sizeof(*contest));

	bench_progress("%s keys, %" PRIu64 " cells", key_kind_names[kind - key_kinds], cells);
	contest->kind = kind;
	contest->cells = cells;
	contest->keys = cells * given.load.item[0] / 100;
	contest->stable_keys = contest->keys - contest->keys / CHURN_DIVISOR - 1;
	stream_create(&contest->stream, kind, RTE_ALIGN_CEIL(given.lookups.item[0], MAX_CALL));
	enter_all(contest);

	for (unsigned p = 0; p < given.popularities.count; p++) {
		for (unsigned m = 0; m < given.mixes.count; m++) {
			stream_fill(&contest->stream, contest->stable_keys, given.mixes.item[m],
				    given.popularities.item[p]);
			for (unsigned b = 0; b < given.bursts.count; b++)
				run_calls(contest, given.mixes.item[m], given.popularities.item[p],
					  given.bursts.item[b]);
		}
	}

	for (struct entrant *e = contest->entrants; e < contest->entrants + contest->count; e++)
		if (e->contender.free)
			e->contender.free(&e->contender);
	stream_free(&contest->stream);
	free(contest);
}

static size_t
memory_need(void)
{
	unsigned tables = wants_a_floor() + !!given.baseline;

	for (unsigned p = 0; p < given.paths.count; p++)
		tables += emoma_path_available(given.paths.item[p]) * given.filters.count *
			  given.expectations.count;
	return contenders_memory(&given.keys, &given.cells,
				 tables + is_wanted(BOOST) * BOOST_TABLES, is_wanted(RTE_HASH)) +
	       given.lookups.item[0] * MAX_STRIDE;
}

int
lookup_main(int argc, char **argv)
{
	args_parse(
		argc, argv,
		"Lookups on one core, beside other tables and the floor: one prefetched random read per\n"
		"key. mlps is millions of lookups a second; the percentiles are of a call. rte_hash and\n"
		"the floor may halve their calls. Figures are medians over the rounds, with their range.",
		options);
	for (unsigned b = 0; b < given.bursts.count; b++) {
		if (!rte_is_power_of_2(given.bursts.item[b])) {
			fputs("emoma-bench: --burst must be a power of two\n", stderr);
			return EXIT_USAGE;
		}
	}
	eal_start(memory_need());
	report_note("rounds", json_integer(given.rounds.item[0]));
	report_note("readers", json_integer(given.readers.item[0]));

	for (unsigned k = 0; k < given.keys.count; k++)
		for (unsigned c = 0; c < given.cells.count; c++)
			run_contest(&key_kinds[given.keys.item[k]], given.cells.item[c]);
	return EXIT_SUCCESS;
}
