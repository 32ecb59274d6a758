/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * emoma-bench forward: a worker's own stages on one core, with rules stored as the control lcore
 * stores them.
 */
#include <rte_ring.h>

#include "contender.h"
#include "rig.h"

static const char *const stage_columns[STAGE_COUNT] = {
	"parse_ns", "learn_ns", "lookup_ns", "action_ns", "transmit_ns",
};

static struct {
	struct list cases, flows, burst, bursts, path, packets, rounds;
} given;

static const struct bench_option options[] = {
	{"cases", "kinds of traffic and rule", &given.cases,
	 "ipv4,4-ports,vlan,ipv6,l2,miss,flood,set-macs,dec-ttl,count,timeout,learn,tracked,tracked-spare",
	 .choices = scenario_names, .many = true},
	{"flows", "rules in each case, all in use", &given.flows, "1M", "8k", .min = 1,
	 .max = 8 * MEGA},
	{"burst", "packets that one poll brings", &given.burst, "64", .min = 1, .max = BURST_SIZE},
	{"bursts", "bursts waiting, up to a whole batch", &given.bursts, "4", .min = 1,
	 .max = BATCH_BURSTS},
	{"path", "lookup code path", &given.path, "auto", .choices = path_names},
	{"packets", "packets a round", &given.packets, "2M", "16k", .min = BURST_SIZE,
	 .max = 1024 * MEGA},
	{"rounds", "times to run each case", &given.rounds, "9", "2", .min = 1, .max = MAX_ROUNDS},
	{0},
};

struct entrant {
	const char *name;
	const struct scenario *scenario;
	struct options options;
	struct store *store;
	uint64_t sent;
	double ns[STAGE_COUNT][MAX_ROUNDS], total_ns[MAX_ROUNDS];
};

static void
choose_options(struct entrant *e)
{
	for (unsigned table = 0; table < TABLE_COUNT; table++)
		e->options.capacity[table] = table == e->scenario->table ? given.flows.item[0] : 1;
	e->options.lookup_path = given.path.item[0];
	e->options.learn = e->scenario->learn;
	e->options.learn_limit = SCENARIO_HOSTS;
	e->options.track = e->scenario->track;
	e->options.track_limit[TABLE_FLOW4] = given.flows.item[0];
	if (e->scenario->track && !e->scenario->spare_room)
		e->options.capacity[TABLE_FLOW4] = 1;
	e->options.track_timeout_s = RULE_TIMEOUT_MAX_S;
}

static void
track_every_flow(struct rig *rig, const struct entrant *e)
{
	rig_attach(rig, e->store, e->scenario);
	for (uint32_t flow = 0; flow < given.flows.item[0]; flow++) {
		rig->flows[0] = flow;
		rig_forward(rig, e->scenario, 1, &(struct stage_times){0});
		tracking_take_reports(e->store);
	}
	store_publish(e->store);
}

static void
make_entries(struct rig *rig, struct entrant *e)
{
	uint32_t flows = given.flows.item[0];

	e->store = rig_make_store(rig, &e->options, e->scenario, e->scenario->track ? 0 : flows);
	if (e->scenario->track) {
		track_every_flow(rig, e);
		e->sent = flows;
	}
}

/* The control lcore's part, which only the warm-up should need. */
static void
serve_learn_ring(struct store *store)
{
	struct learn_event event;

	while (rte_ring_dequeue_elem(store->tables.learn_ring, &event, sizeof(event)) == 0) {
		fdb_learn(&store->fdb, &event);
		store_publish(store);
	}
}

static void
run_round(struct rig *rig, struct entrant *e, unsigned round)
{
	struct stage_times times = {0};

	/* A tick a round, so that each rule's time of last use is stored again. */
	e->store->tables.origin_us -= US_PER_TICK;
	rig_attach(rig, e->store, e->scenario);
	while (times.packets < given.packets.item[0]) {
		rig_pick_flows(rig, given.flows.item[0]);
		rig_forward(
			rig, e->scenario,
			RTE_MIN(given.bursts.item[0] * rig->burst_size, (uint64_t)BATCH_PACKETS),
			&times);
		if (e->scenario->learn)
			serve_learn_ring(e->store);
	}
	e->sent += times.packets;
	e->total_ns[round] = rig_total_ns(rig, &times);
	for (unsigned stage = 0; stage < STAGE_COUNT; stage++)
		e->ns[stage][round] = rig_stage_ns(rig, &times, stage);
}

static void
check_counts(const struct entrant *e)
{
	uint64_t counted = 0, value;
	struct rule_entry entry;
	struct rule rule;

	for (uint32_t flow = 0; flow < given.flows.item[0]; flow++) {
		scenario_rule(e->scenario, flow, &rule);
		if (!store_find(e->store, &rule, &value))
			bench_fail("%s lost rule %u", e->name, flow);
		store_describe(e->store, rule.table, &rule.key, value, &entry);
		counted += entry.status.packets;
	}
	if (counted != (e->scenario->flags & RULE_COUNT || e->scenario->track ? e->sent : 0))
		bench_fail("%s counted %" PRIu64 " of %" PRIu64 " packets", e->name, counted,
			   e->sent);
}

static void
report_entrant(const struct entrant *e, const double first_ns[])
{
	json_t *row = json_pack("{ss}", "case", e->name);
	unsigned rounds = given.rounds.item[0];
	struct spread ratio = spread_of_ratios(e->total_ns, first_ns, rounds);

	for (unsigned stage = 0; stage < STAGE_COUNT; stage++)
		json_object_set_new(row, stage_columns[stage],
				    json_real(spread_of(e->ns[stage], rounds).median));
	spread_report(row, "total_ns", spread_of(e->total_ns, rounds));
	spread_report(row, "x_first", ratio);
	report_row("forward", row);
}

static void
compare(struct rig *rig, struct entrant *entrants, unsigned count)
{
	for (unsigned round = 0; round < given.rounds.item[0]; round++) {
		bench_progress("round %u", round + 1);
		for (unsigned turn = 0; turn < count; turn++) {
			/*
			 * The first run brings the case's tables back into the cache, as far as
			 * they fit.
			 */
			run_round(rig, &entrants[(round + turn) % count], round);
			run_round(rig, &entrants[(round + turn) % count], round);
		}
	}
	for (struct entrant *e = entrants; e < entrants + count; e++) {
		check_counts(e);
		report_entrant(e, entrants[0].total_ns);
	}
}

int
forward_main(int argc, char **argv)
{
	struct rig rig;
	size_t bytes = 0;

	args_parse(
		argc, argv,
		"A worker's stages on one core, in nanoseconds a packet, with 64-byte frames of flows in\n"
		"random order. Transmit includes freeing the mbufs. Figures are medians over the rounds.\n"
		"The ipv4 case uses no feature; the cases after miss add one each.",
		options);

	unsigned count = given.cases.count;
	struct entrant *entrants = bench_alloc(count, sizeof(*entrants));

	for (struct entrant *e = entrants; e < entrants + count; e++) {
		e->name = scenario_names[given.cases.item[e - entrants]];
		e->scenario = &scenarios[given.cases.item[e - entrants]];
		choose_options(e);
		bytes += rig_store_bytes(&e->options);
	}
	eal_start(bytes);
	rig_open(&rig);
	rig.burst_size = given.burst.item[0];
	for (struct entrant *e = entrants; e < entrants + count; e++)
		make_entries(&rig, e);

	report_note("flows", json_integer(given.flows.item[0]));
	report_note("burst", json_integer(given.burst.item[0]));
	report_note("bursts", json_integer(given.bursts.item[0]));
	report_note("rounds", json_integer(given.rounds.item[0]));
	compare(&rig, entrants, count);

	rig_close(&rig);
	for (struct entrant *e = entrants; e < entrants + count; e++)
		store_free(e->store);
	free(entrants);
	return EXIT_SUCCESS;
}
