/* SPDX-License-Identifier: BSD-3-Clause */
/* emoma-bench new-flows: how fast new flows are tracked and reported, and the cost to others. */
#include <arpa/inet.h>
#include <sys/socket.h>

#include "bench.h"
#include "live.h"

#define SUBSCRIPTION "{\"events\":[\"miss\",\"learned\",\"removed\"]}"

/* The driver stays this far ahead at most, so that nothing is lost. */
#define REPORTS_AHEAD 131072
#define EVENTS_AHEAD 16384

#define NEW_FLOW_EVERY 10
#define READ_BYTES (256 << 10)

static struct {
	struct list cases, flows, rounds;
} given;

static const char *const trial_names[] = {
	"track", "track-beside-rules", "flood", "flood-tracked", "misses", NULL};

static const struct bench_option options[] = {
	{"cases", "what to measure", &given.cases,
	 "track,track-beside-rules,flood,flood-tracked,misses", .choices = trial_names,
	 .many = true},
	{"flows", "known flows, and new flows a round", &given.flows, "1M", "8k",
	 .min = BATCH_PACKETS, .max = 4 * MEGA},
	{"rounds", "times to run each case", &given.rounds, "9", "1", .min = 1, .max = MAX_ROUNDS},
	{0},
};

/* Flows with a rule and flows without leave by the same port. */
static const struct scenario traffic = {.table = TABLE_FLOW4, .passes_misses = true};

/* Millions a second. */
struct rates {
	double ours, peer;
};

struct trial {
	const char *peer_name;
	bool track;
	bool has_rules;
	void (*drive)(struct live *live); /* its context is a struct rates */
	double (*peer)(const struct store *store); /* NULL if `drive` measures that too */
};

static uint32_t
flow_count(void)
{
	return given.flows.item[0] / BATCH_PACKETS * BATCH_PACKETS;
}

static double
rate_since(double start)
{
	return flow_count() / (seconds_now() - start) / 1e6;
}

/* Never repeats a flow, because the worker remembers which flows it has reported. */
static uint32_t
new_flow(void)
{
	static uint32_t made;

	return flow_count() + made++;
}

static void
send_new_flows(struct live *live, uint32_t *sent)
{
	for (unsigned i = 0; i < BATCH_PACKETS; i++)
		live->rig->flows[i] = new_flow();
	*sent += BATCH_PACKETS;
	live_forward(live, &(struct stage_times){0});
}

static void
drive_tracking(struct live *live)
{
	const struct emoma *table = live->store->tables.table[TABLE_FLOW4];
	const uint64_t *lost = &live->rig->batch->counters.count[WORKER_TRACK_LOST];
	uint64_t rules = emoma_count(table), lost_before = *lost;
	uint32_t sent = 0;
	double start = seconds_now();

	while (sent < flow_count()) {
		if (sent % (REPORTS_AHEAD / 2) != 0 ||
		    tracking_backlog(live->store) < REPORTS_AHEAD / 2)
			send_new_flows(live, &sent);
		else
			rte_delay_us_block(100);
	}
	while (emoma_count(table) != rules + sent) {
		if (*lost != lost_before || seconds_now() > start + 60)
			bench_fail("only %zu of %u flows were tracked", emoma_count(table) - rules,
				   sent);
		rte_delay_us_block(100);
	}
	((struct rates *)live->context)->ours = rate_since(start);
}

/* Such keys into a table of the same size with the same rules, prefetched as far ahead. */
static double
library_inserts(const struct store *store)
{
	struct flow4_key *keys = rig_make_keys(2 * flow_count());
	struct emoma_stats stats;

	emoma_get_stats(store->tables.table[TABLE_FLOW4], &stats);

	struct emoma *table = rig_flow_table(stats.cells);

	rig_insert_keys(table, keys, store->rules[TABLE_FLOW4]);

	double start = seconds_now();

	rig_insert_keys(table, keys + flow_count(), flow_count());

	double rate = rate_since(start);

	emoma_free(table);
	free(keys);
	return rate;
}

/* Returns the millions of packets of known flows in a second of the worker's time. */
static double
forward_known(struct live *live, bool flood)
{
	struct stage_times times = {0};
	uint64_t known = 0;

	while (times.packets < 2 * (uint64_t)flow_count()) {
		rig_pick_flows(live->rig, flow_count());
		for (unsigned i = 0; i < BATCH_PACKETS; i++) {
			if (flood && (times.packets + i) % NEW_FLOW_EVERY == 0)
				live->rig->flows[i] = new_flow();
			else
				known++;
		}
		live_forward(live, &times);
	}
	return 1e3 / rig_total_ns(live->rig, &times) * known / times.packets;
}

static void
drive_flood(struct live *live)
{
	struct rates *rates = live->context;

	forward_known(live, false);
	rates->peer = forward_known(live, false);
	live_call(live, "subscribe", SUBSCRIPTION);
	forward_known(live, true); /* fills the subscriber's backlog */
	rates->ours = forward_known(live, true);
}

/* A miss event has two objects, and so has the notification around it. */
static void
drive_misses(struct live *live)
{
	static char text[READ_BYTES];
	uint64_t objects = 0, lines = 0, events = 0;
	uint32_t sent = 0;

	live_call(live, "subscribe", SUBSCRIPTION);

	double start = seconds_now();

	while (events < flow_count()) {
		while (sent < flow_count() && sent < events + EVENTS_AHEAD)
			send_new_flows(live, &sent);

		ssize_t size = recv(live->client, text, sizeof(text), MSG_DONTWAIT);

		for (ssize_t i = 0; i < size; i++) {
			objects += text[i] == '}';
			lines += text[i] == '\n';
		}
		if (size > 0 && text[size - 1] == '\n')
			events = objects / 2 - lines;
		if (seconds_now() > start + 60)
			bench_fail("only %" PRIu64 " of %u events came", events, sent);
	}
	((struct rates *)live->context)->ours = rate_since(start);
	if (events != flow_count())
		bench_fail("%" PRIu64 " events came for %u flows", events, sent);
}

static double
jansson_writes(const struct store *store __rte_unused)
{
	char source[INET_ADDRSTRLEN], destination[INET_ADDRSTRLEN], text[256];
	double start = seconds_now();
	struct rule rule;

	for (uint32_t flow = 0; flow < flow_count(); flow++) {
		const struct flow4_key *key = &rule.key.flow4;

		scenario_rule(&traffic, flow_count() + flow, &rule);

		json_t *event =
			json_pack("{ss si si s{ss ss si ss si}}", "type", "miss", "in_port", 0,
				  "length", SCENARIO_FRAME_SIZE, "rule", "proto", "udp", "src",
				  inet_ntop(AF_INET, key->src, source, sizeof(source)), "sport",
				  ntohs(key->sport), "dst",
				  inet_ntop(AF_INET, key->dst, destination, sizeof(destination)),
				  "dport", ntohs(key->dport));

		if (json_dumpb(event, text, sizeof(text), JSON_COMPACT) == 0)
			bench_fail("jansson wrote nothing");
		json_decref(event);
	}
	return rate_since(start);
}

static const struct trial trials[] = {
	{"emoma_insert", true, false, drive_tracking, library_inserts},
	{"emoma_insert", true, true, drive_tracking, library_inserts},
	{"no flood", false, true, drive_flood, NULL},
	{"no flood", true, true, drive_flood, NULL},
	{"jansson", false, false, drive_misses, jansson_writes},
};

static struct options
options_for(bool track)
{
	return (struct options){.capacity = {flow_count(), 1, 1},
				.track = track,
				.track_timeout_s = RULE_TIMEOUT_MAX_S};
}

static struct rates
run_trial(struct rig *rig, const struct trial *trial)
{
	struct options settings = options_for(trial->track);
	struct store *store =
		rig_make_store(rig, &settings, &traffic, trial->has_rules ? flow_count() : 0);
	struct rates rates;

	live_run(&(struct live){rig, &settings, &traffic, store, trial->drive, .context = &rates});
	if (trial->peer != NULL)
		rates.peer = trial->peer(store);
	store_free(store);
	return rates;
}

int
new_flows_main(int argc, char **argv)
{
	static double ours[MAX_LIST][MAX_ROUNDS], peers[MAX_LIST][MAX_ROUNDS];
	struct rig rig;

	args_parse(
		argc, argv,
		"One worker with the control lcore and the socket thread on another CPU, in millions a\n"
		"second. In a flood, a tenth of the packets are of new flows, and a subscriber to their\n"
		"events reads nothing.",
		options);

	unsigned rounds = given.rounds.item[0];
	struct options largest = options_for(true);

	eal_start(2 * rig_store_bytes(&largest));
	rig_open(&rig);
	for (unsigned round = 0; round < rounds; round++) {
		bench_progress("round %u", round + 1);
		for (size_t i = 0; i < given.cases.count; i++) {
			struct rates rates = run_trial(&rig, &trials[given.cases.item[i]]);

			ours[i][round] = rates.ours;
			peers[i][round] = rates.peer;
		}
	}
	rig_close(&rig);

	report_note("flows", json_integer(flow_count()));
	report_note("rounds", json_integer(rounds));
	for (size_t i = 0; i < given.cases.count; i++) {
		unsigned id = given.cases.item[i];
		json_t *row =
			json_pack("{ss sf ss sf}", "case", trial_names[id], "mps",
				  spread_of(ours[i], rounds).median, "peer", trials[id].peer_name,
				  "peer_mps", spread_of(peers[i], rounds).median);

		spread_report(row, "x_peer", spread_of_ratios(ours[i], peers[i], rounds));
		report_row("new_flows", row);
	}
	return EXIT_SUCCESS;
}
