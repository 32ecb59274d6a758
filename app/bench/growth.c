/* SPDX-License-Identifier: BSD-3-Clause */
/* emoma-bench resize: what growing a table under traffic costs packets, changes and time. */
#include <unistd.h>

#include "bench.h"
#include "fwd/os/thread.h"
#include "live.h"

#define PAUSE_US 200 /* between two changes */
#define STEADY_SECONDS 0.5 /* before the resize and after it */
#define MAX_SAMPLES 100000

static struct {
	struct list from, to, rounds;
} given;

static const struct bench_option options[] = {
	{"from", "the capacity at first, which is all in use", &given.from, "1M", "8k", .min = 2,
	 .max = 256 * MEGA},
	{"to", "the capacity afterwards", &given.to, "8M", "64k", .min = 2, .max = 1024 * MEGA},
	{"rounds", "resizes to measure", &given.rounds, "7", "1", .min = 1, .max = MAX_ROUNDS},
	{0},
};

static const struct scenario traffic = {.table = TABLE_FLOW4};

enum period {
	BEFORE,
	DURING,
	AFTER,
	PERIOD_COUNT
};

struct round {
	struct live live;
	_Atomic enum period period;
	struct stage_times times[PERIOD_COUNT];
	double add_p99_us[PERIOD_COUNT];
	double began, ended;
};

static uint32_t
rule_count(void)
{
	return given.from.item[0] - 1;
}

/* Returns the microseconds that the add took. */
static double
add_and_delete(struct live *live)
{
	static const char params[] =
		"{\"rules\":[{\"proto\":1,\"src\":\"192.0.2.1\",\"dst\":\"192.0.2.2\",\"port\":1}]}";
	double start = seconds_now();

	live_call(live, "rule.add", params);

	double took = seconds_now() - start;

	live_call(live, "rule.delete", params);
	usleep(PAUSE_US);
	return took * 1e6;
}

static void
change_rules(struct round *round, enum period period)
{
	static double samples[MAX_SAMPLES];
	double end = seconds_now() + STEADY_SECONDS;
	size_t count = 0;

	do
		samples[count++ % MAX_SAMPLES] = add_and_delete(&round->live);
	while (period == DURING ? round->period == DURING : seconds_now() < end);
	count = RTE_MIN(count, (size_t)MAX_SAMPLES);
	samples_sort(samples, count);
	round->add_p99_us[period] = samples[count * 99 / 100];
}

static void
note_end(struct request *request)
{
	struct round *round = request->owner;

	round->ended = seconds_now();
	round->period = AFTER;
}

static void *
play_client(void *argument)
{
	struct round *round = argument;
	struct request resize = {.op = OP_RESIZE,
				 .resize = {TABLE_FLOW4, .capacity = given.to.item[0]},
				 .done = note_end,
				 .owner = round};

	change_rules(round, BEFORE);
	round->began = seconds_now();
	round->period = DURING;
	control_submit(round->live.control, &resize);
	change_rules(round, DURING);
	if (resize.refusal != REFUSAL_NONE)
		bench_fail("the resize was refused");
	change_rules(round, AFTER);
	round->period = PERIOD_COUNT;
	return NULL;
}

static void
drive(struct live *live)
{
	struct round *round = live->context;
	enum period period;
	pthread_t client;

	if (thread_start(&client, "bench-client", play_client, round) != 0)
		bench_fail("cannot start a thread");
	while ((period = round->period) != PERIOD_COUNT) {
		rig_pick_flows(live->rig, rule_count());
		live_forward(live, &round->times[period]);
	}
	pthread_join(client, NULL);
}

/* Makes a table of the new size, and inserts as many keys into it. */
static double
fill_seconds(void)
{
	struct flow4_key *keys = rig_make_keys(rule_count());
	double start = seconds_now();
	struct emoma *table = rig_flow_table(emoma_cells_for(given.to.item[0]));

	rig_insert_keys(table, keys, rule_count());

	double seconds = seconds_now() - start;

	emoma_free(table);
	free(keys);
	return seconds;
}

enum figure {
	SECONDS,
	X_FILL,
	FORWARDING_KEPT,
	ADD_P99_US,
	X_IDLE_P99,
	FIGURE_COUNT
};

static const char *const figure_names[FIGURE_COUNT] = {"seconds", "x_fill", "forwarding_kept",
						       "add_p99_us", "x_idle_p99"};

static void
run_round(struct rig *rig, const struct options *settings, double figures[][MAX_ROUNDS], unsigned n)
{
	struct round round = {.live = {rig, settings, &traffic,
				       rig_make_store(rig, settings, &traffic, rule_count()), drive,
				       .context = &round}};

	/* The heap was sized for both tables, with hugepages or without. */
	round.live.store->placement.resizing = false;
	live_run(&round.live);
	store_free(round.live.store);
	figures[SECONDS][n] = round.ended - round.began;
	figures[X_FILL][n] = figures[SECONDS][n] / fill_seconds();
	figures[FORWARDING_KEPT][n] =
		rig_total_ns(rig, &round.times[AFTER]) / rig_total_ns(rig, &round.times[DURING]);
	figures[ADD_P99_US][n] = round.add_p99_us[DURING];
	figures[X_IDLE_P99][n] = round.add_p99_us[DURING] / round.add_p99_us[BEFORE];
}

int
growth_main(int argc, char **argv)
{
	static double figures[FIGURE_COUNT][MAX_ROUNDS];
	struct rig rig;

	args_parse(
		argc, argv,
		"Resizes an IPv4 table while one worker forwards, and a client on the control lcore's CPU\n"
		"adds and deletes a rule. The worker's rate is compared with its rate afterwards, and the\n"
		"time with that of making and filling a table of the new size.",
		options);

	struct options before = {.capacity = {given.from.item[0], 1, 1}};
	struct options after = {.capacity = {given.to.item[0], 1, 1}};
	unsigned rounds = given.rounds.item[0];
	json_t *row = json_pack("{sIsI}", "from", (json_int_t)given.from.item[0], "to",
				(json_int_t)given.to.item[0]);

	eal_start(rig_store_bytes(&before) + rig_store_bytes(&after));
	rig_open(&rig);
	for (unsigned round = 0; round < rounds; round++) {
		bench_progress("round %u", round + 1);
		run_round(&rig, &before, figures, round);
	}
	rig_close(&rig);
	report_note("rounds", json_integer(rounds));
	for (unsigned i = 0; i < FIGURE_COUNT; i++)
		spread_report(row, figure_names[i], spread_of(figures[i], rounds));
	report_row("resize", row);
	return EXIT_SUCCESS;
}
