/* SPDX-License-Identifier: BSD-3-Clause */
/* Makes the ports and the worker, and times each stage by the CPU's cycle counter. */
#include "rig.h"

#include <rte_cycles.h>
#include <rte_dev.h>

#include "bench.h"

#define DESCRIPTORS 64
#define CALIBRATIONS 100000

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

void
rig_open(struct rig *rig)
{
	static const struct options port_options = {
		.rx_descriptors = DESCRIPTORS,
		.tx_descriptors = DESCRIPTORS,
		.miss.action = RULE_DROP,
	};
	static struct published_watermark no_watermark;
	static struct tables no_tables = {.watermarks = &no_watermark};
	struct text_error error;
	char name[RTE_ETH_NAME_MAX_LEN];

	*rig = (struct rig){.clock_cycles = clock_overhead()};
	for (unsigned id = 0; id < SCENARIO_PORTS; id++) {
		snprintf(name, sizeof(name), "net_null%u", id);
		if (rte_dev_probe(name) != 0)
			bench_fail("cannot make %s: is DPDK's null driver installed?", name);
	}
	if (port_set_create(&rig->ports, &port_options, &(struct port_names){0}, &error) != 0 ||
	    datapath_create(&rig->datapath, rig->ports, &error) != 0 ||
	    port_set_configure(rig->ports, rig->datapath->node, &error) != 0)
		bench_fail("%s", error.message);
	datapath_attach(rig->datapath, &no_tables);
	if (port_set_start(rig->ports, &error) != 0)
		bench_fail("%s", error.message);
	rig->batch = &rig->datapath->workers[0]->batch;
	rig->burst_size = BURST_SIZE;
}

void
rig_close(struct rig *rig)
{
	datapath_stop(rig->datapath);
	port_set_close(rig->ports);
	datapath_free(rig->datapath);
	port_set_free(rig->ports);
}

size_t
rig_store_bytes(const struct options *options)
{
	size_t bytes = 0;

	for (unsigned table = 0; table < TABLE_COUNT; table++)
		bytes += store_table_bytes(options, SCENARIO_PORTS, table, options->capacity[table],
					   false);
	return bytes;
}

struct store *
rig_make_store(const struct rig *rig, const struct options *options,
	       const struct scenario *scenario, uint32_t rules)
{
	struct store_params params = {
		.options = options,
		.port_mask = rig->ports->mask,
		.port_count = SCENARIO_PORTS,
		.workers = 1,
		.placement = {.dpdk_heap = true, .node = rig->datapath->node},
	};
	struct store *store;
	struct rule rule;
	int status = store_create(&store, &params);

	if (status != 0)
		bench_fail("cannot make the tables: %s", strerror(-status));
	for (uint32_t flow = 0; flow < rules; flow++) {
		scenario_rule(scenario, flow, &rule);
		if (store_put(store, &rule, store->clock.wall_us) != REFUSAL_NONE)
			bench_fail("rule %u was refused", flow);
	}
	store_publish(store);
	return store;
}

struct flow4_key *
rig_make_keys(uint32_t count)
{
	struct flow4_key *keys = bench_alloc(count, sizeof(*keys));
	struct rule rule;

	for (uint32_t flow = 0; flow < count; flow++) {
		scenario_rule(&(struct scenario){.table = TABLE_FLOW4}, flow, &rule);
		keys[flow] = rule.key.flow4;
	}
	return keys;
}

struct emoma *
rig_flow_table(size_t cells)
{
	struct emoma *table = emoma_create(&(struct emoma_params){.key_size = FLOW4_KEY_SIZE,
								  .value_size = VALUE_SIZE,
								  .cells = cells,
								  .allocator = eal_allocator()});

	if (table == NULL)
		bench_fail("cannot make a table: %s", strerror(errno));
	return table;
}

void
rig_insert_keys(struct emoma *table, const struct flow4_key keys[], uint32_t count)
{
	for (uint32_t i = 0; i < count; i++) {
		if (i + PREFETCH_AHEAD < count)
			emoma_prefetch(table, &keys[i + PREFETCH_AHEAD]);
		if (emoma_insert(table, &keys[i], 1) != 0)
			bench_fail("the library refused key %u", i);
	}
}

void
rig_attach(struct rig *rig, struct store *store, const struct scenario *scenario)
{
	rig->batch->forwarding.tables = &store->tables;
	rig->batch->ports[0].miss = scenario->passes_misses ? SCENARIO_MISS_PORT : VALUE_DROP;
}

void
rig_pick_flows(struct rig *rig, uint32_t end)
{
	for (unsigned i = 0; i < BATCH_PACKETS; i++)
		rig->flows[i] = random_below(&rig->random, end);
}

static void
receive(struct batch *batch, const struct scenario *scenario, const uint32_t flows[],
	unsigned count)
{
	struct burst *burst = batch->end;

	burst->from = &batch->ports[0];
	burst->count = rte_eth_rx_burst(burst->from->ethdev, 0, burst->mbufs, count);
	if (burst->count != count)
		bench_fail("mbufs have leaked");
	for (unsigned i = 0; i < count; i++) {
		struct rte_mbuf *mbuf = burst->mbufs[i];

		mbuf->data_len = scenario_frame(scenario, flows[i], burst_frame(burst, i));
		mbuf->pkt_len = mbuf->data_len;
	}
}

static void
check_decisions(const struct burst *burst, const struct scenario *scenario, const uint32_t flows[])
{
	for (unsigned i = 0; i < burst->count; i++) {
		uint64_t ports = 0;

		FOR_EACH_BIT(port, burst->out_ports)
			ports |= (burst->to_port[port] >> i & 1) << port;
		if (ports != scenario_ports(scenario, flows[i]) ||
		    !scenario_is_rewritten(scenario, burst_frame(burst, i)))
			bench_fail("flow %u was forwarded wrongly", flows[i]);
	}
}

#define TIMED(times, stage, call)                      \
	do {                                           \
		uint64_t clock = rte_rdtsc_precise();  \
		call;                                  \
		(times)->cycles[stage] += lap(&clock); \
		(times)->laps[stage]++;                \
	} while (0)

void
rig_forward(struct rig *rig, const struct scenario *scenario, unsigned count,
	    struct stage_times *times)
{
	struct batch *batch = rig->batch;
	const uint32_t *flows = rig->flows;

	for (unsigned at = 0; at < count; at += rig->burst_size) {
		receive(batch, scenario, flows + at, RTE_MIN(rig->burst_size, count - at));
		TIMED(times, STAGE_PARSE, batch_parse_next(batch));
	}
	TIMED(times, STAGE_LEARN, batch_learn(batch));
	TIMED(times, STAGE_LOOKUP, batch_lookup(batch));
	FOR_EACH_BURST(burst, batch->bursts, batch->end) {
		TIMED(times, STAGE_ACTION, burst_act(burst));
		check_decisions(burst, scenario, flows);
		flows += burst->count;
		TIMED(times, STAGE_TRANSMIT, burst_transmit(burst));
	}
	batch_clear(batch);
	times->packets += count;
}

double
rig_stage_ns(const struct rig *rig, const struct stage_times *times, enum stage stage)
{
	double own = RTE_MAX(times->cycles[stage] - times->laps[stage] * rig->clock_cycles, 0.0);

	return own / rte_get_tsc_hz() * NS_PER_S / times->packets;
}

double
rig_total_ns(const struct rig *rig, const struct stage_times *times)
{
	double total = 0;

	for (unsigned stage = 0; stage < STAGE_COUNT; stage++)
		total += rig_stage_ns(rig, times, stage);
	return total;
}
