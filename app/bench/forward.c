/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * emoma-bench forward: a worker's own stages on one core, with rules stored as the control lcore
 * stores them. Frames are written straight into mbufs, off the clock, and leave by null ports.
 */
#include <rte_cycles.h>
#include <rte_dev.h>
#include <rte_ring.h>

#include "contender.h"
#include "fwd/datapath/datapath.h"
#include "fwd/store/store.h"
#include "scenario.h"

#define DESCRIPTORS 64
#define CALIBRATIONS 100000

enum stage {
	STAGE_PARSE,
	STAGE_LEARN,
	STAGE_LOOKUP,
	STAGE_ACTION,
	STAGE_TRANSMIT,
	STAGE_COUNT,
};

static const char *const stage_columns[STAGE_COUNT] = {
	"parse_ns", "learn_ns", "lookup_ns", "action_ns", "transmit_ns",
};

static struct {
	struct list cases, flows, burst, path, packets, rounds;
} given;

static const struct bench_option options[] = {
	{"cases", "kinds of traffic and rule", &given.cases,
	 "ipv4,4-ports,vlan,ipv6,l2,miss,flood,set-macs,dec-ttl,count,timeout,learn",
	 .choices = scenario_names, .many = true},
	{"flows", "rules in each case, all in use", &given.flows, "1M", "8k", .min = 1,
	 .max = 8 * MEGA},
	{"burst", "packets at a time", &given.burst, "64", .min = 1, .max = BURST_SIZE},
	{"path", "lookup code path", &given.path, "auto", .choices = path_names},
	{"packets", "in one round", &given.packets, "2M", "16k", .min = BURST_SIZE,
	 .max = 1024 * MEGA},
	{"rounds", "of interleaved runs", &given.rounds, "9", "2", .min = 1, .max = MAX_ROUNDS},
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

struct rig {
	struct port_set *ports;
	struct datapath *datapath;
	struct worker *worker;
	double clock_cycles; /* what reading the clock adds to a stage */
	uint64_t random;
	uint32_t flows[BURST_SIZE];
};

static void
choose_options(struct entrant *e)
{
	for (unsigned table = 0; table < TABLE_COUNT; table++)
		e->options.capacity[table] = table == e->scenario->table ? given.flows.item[0] : 1;
	e->options.lookup_path = given.path.item[0];
	e->options.learn = e->scenario->learn;
	e->options.learn_limit = SCENARIO_HOSTS;
}

static void
load_rules(struct entrant *e, const struct datapath *datapath)
{
	struct store_params params = {
		.options = &e->options,
		.port_mask = datapath->ports->mask,
		.port_count = SCENARIO_PORTS,
		.workers = 1,
		.placement = {.dpdk_heap = true, .node = datapath->node},
	};
	int status = store_create(&e->store, &params);
	struct rule rule;

	if (status != 0)
		bench_fail("cannot make the tables for %s: %s", e->name, strerror(-status));
	for (uint32_t flow = 0; flow < given.flows.item[0]; flow++) {
		scenario_rule(e->scenario, flow, &rule);
		if (store_put(e->store, &rule, e->store->clock.wall_us) != REFUSAL_NONE)
			bench_fail("%s: rule %u was refused", e->name, flow);
	}
	store_publish(e->store);
}

static void
make_ports(struct rig *rig)
{
	static const struct options port_options = {
		.rx_descriptors = DESCRIPTORS,
		.tx_descriptors = DESCRIPTORS,
		.miss.action = RULE_DROP,
	};
	struct text_error error;
	char name[RTE_ETH_NAME_MAX_LEN];

	for (unsigned id = 0; id < SCENARIO_PORTS; id++) {
		snprintf(name, sizeof(name), "net_null%u", id);
		if (rte_dev_probe(name) != 0)
			bench_fail("cannot make %s: is DPDK's null driver installed?", name);
	}
	if (port_set_create(&rig->ports, &port_options, &(struct port_names){0}, &error) != 0 ||
	    datapath_create(&rig->datapath, rig->ports, &error) != 0 ||
	    port_set_configure(rig->ports, rig->datapath->node, &error) != 0)
		bench_fail("%s", error.message);
	rig->worker = rig->datapath->workers[0];
	rig->worker->burst.from = &rig->worker->burst.shares[0];
}

/* The cycles since the last call. Earlier loads and stores have finished by the time it returns. */
static uint64_t
lap(uint64_t *clock)
{
	uint64_t start = *clock;

	*clock = rte_rdtsc_precise();
	return *clock - start;
}

static double
clock_overhead(void)
{
	uint64_t clock = rte_rdtsc_precise(), cycles = 0;

	for (unsigned i = 0; i < CALIBRATIONS; i++)
		cycles += lap(&clock);
	return (double)cycles / CALIBRATIONS;
}

static void
receive(struct rig *rig, const struct scenario *scenario)
{
	struct burst *burst = &rig->worker->burst;

	burst->count = rte_eth_rx_burst(burst->from->ethdev, 0, burst->mbufs, given.burst.item[0]);
	if (burst->count != given.burst.item[0])
		bench_fail("mbufs have leaked");
	for (unsigned i = 0; i < burst->count; i++) {
		struct rte_mbuf *mbuf = burst->mbufs[i];

		rig->flows[i] = random_below(&rig->random, given.flows.item[0]);
		mbuf->data_len = scenario_frame(scenario, rig->flows[i], burst_frame(burst, i));
		mbuf->pkt_len = mbuf->data_len;
	}
}

static void
check_decisions(const struct rig *rig, const struct entrant *e)
{
	const struct burst *burst = &rig->worker->burst;

	for (unsigned i = 0; i < burst->count; i++) {
		uint64_t ports = 0;

		FOR_EACH_BIT(port, burst->out_ports)
			ports |= (burst->to_port[port] >> i & 1) << port;
		if (ports != scenario_ports(e->scenario, rig->flows[i]) ||
		    !scenario_is_rewritten(e->scenario, burst_frame(burst, i)))
			bench_fail("%s: flow %u was forwarded wrongly", e->name, rig->flows[i]);
	}
}

static void
time_burst(struct rig *rig, const struct entrant *e, uint64_t cycles[STAGE_COUNT])
{
	struct burst *burst = &rig->worker->burst;
	uint64_t clock = rte_rdtsc_precise();

	burst_parse(burst);
	cycles[STAGE_PARSE] += lap(&clock);
	burst_learn(burst);
	cycles[STAGE_LEARN] += lap(&clock);
	burst_lookup(burst);
	cycles[STAGE_LOOKUP] += lap(&clock);
	burst_act(burst);
	cycles[STAGE_ACTION] += lap(&clock);

	check_decisions(rig, e);
	lap(&clock);
	burst_transmit(burst);
	cycles[STAGE_TRANSMIT] += lap(&clock);
}

/* The control lcore's part, which only the warm-up should need. */
static void
serve_learn_ring(struct store *store)
{
	struct learn_event event;

	while (rte_ring_dequeue_elem(store->tables.learn_ring, &event, sizeof(event)) == 0) {
		hosts_learn(&store->hosts, &event);
		store_publish(store);
	}
}

static void
run_round(struct rig *rig, struct entrant *e, unsigned round)
{
	uint64_t bursts = given.packets.item[0] / given.burst.item[0], cycles[STAGE_COUNT] = {0};
	uint64_t packets = bursts * given.burst.item[0];

	/* A tick a round, so that each rule's time of last use is stored again. */
	e->store->tables.origin_us -= US_PER_TICK;
	rig->worker->burst.forwarding.tables = &e->store->tables;
	for (uint64_t i = 0; i < bursts; i++) {
		receive(rig, e->scenario);
		time_burst(rig, e, cycles);
		if (e->scenario->learn)
			serve_learn_ring(e->store);
	}
	e->sent += packets;

	e->total_ns[round] = 0;
	for (unsigned stage = 0; stage < STAGE_COUNT; stage++) {
		double own = RTE_MAX(cycles[stage] - bursts * rig->clock_cycles, 0.0);

		e->ns[stage][round] = own / rte_get_tsc_hz() * NS_PER_S / packets;
		e->total_ns[round] += e->ns[stage][round];
	}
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
	if (counted != (e->scenario->flags & RULE_COUNT ? e->sent : 0))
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
	struct rig rig = {0};
	struct text_error error;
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
		for (unsigned table = 0; table < TABLE_COUNT; table++)
			bytes += store_table_bytes(&e->options, SCENARIO_PORTS, table);
	}
	eal_start(bytes);
	make_ports(&rig);
	for (struct entrant *e = entrants; e < entrants + count; e++)
		load_rules(e, rig.datapath);
	datapath_attach(rig.datapath, &entrants[0].store->tables);
	if (port_set_start(rig.ports, &error) != 0)
		bench_fail("%s", error.message);

	report_note("flows", json_integer(given.flows.item[0]));
	report_note("burst", json_integer(given.burst.item[0]));
	report_note("rounds", json_integer(given.rounds.item[0]));
	rig.clock_cycles = clock_overhead();
	compare(&rig, entrants, count);

	datapath_stop(rig.datapath);
	port_set_close(rig.ports);
	datapath_free(rig.datapath);
	port_set_free(rig.ports);
	for (struct entrant *e = entrants; e < entrants + count; e++)
		store_free(e->store);
	free(entrants);
	return EXIT_SUCCESS;
}
