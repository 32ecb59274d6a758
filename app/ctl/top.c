/* SPDX-License-Identifier: BSD-3-Clause */
/* top: the heaviest flows by their totals or, with --watch, by their present rates. */
#include <limits.h>
#include <sys/param.h>

#include "ctl/command.h"
#include "ctl/grid.h"
#include "ctl/screen.h"
#include "rule/rule_parse.h"

/* The longest that the forwarder measures for. */
#define MAX_MEASURE_MS 10000

#define ROW_FORMAT "%15s  %12s  %7s  %s\n"

static const char *
figure_text(char text[GRID_CELL_SIZE], long long total, double seconds, unsigned rate_scale)
{
	if (seconds > 0)
		return rate_text(text, (double)total * rate_scale / seconds);
	snprintf(text, GRID_CELL_SIZE, "%lld", total);
	return text;
}

/* A tracked flow is shown as its match and its ingress port, and a rule with what it does. */
static const char *
title_of(char text[RULE_TEXT_SIZE], const json_t *row)
{
	const json_t *listed = json_object_get(row, "rule");
	struct rule_status status;
	struct text_error error;
	struct rule rule;

	if (rule_from_json(listed, RULE_WHOLE, &listed_ports, &rule, &status, &error) < 0)
		return rule_words(text, listed);
	rule.flags &= ~RULE_COUNT;

	size_t length = rule_format(text, status.learned ? RULE_MATCH_AS_WORDS : RULE_AS_WORDS,
				    &rule, NULL);

	if (json_object_get(row, "in_port") != NULL)
		snprintf(text + length, RULE_TEXT_SIZE - length, " in_port=%lld",
			 member_integer(row, "in_port"));
	return text;
}

static void
print_rows(const json_t *result)
{
	double seconds = json_number_value(json_object_get(result, "seconds"));
	char bytes[GRID_CELL_SIZE], packets[GRID_CELL_SIZE], age[GRID_CELL_SIZE];
	char title[RULE_TEXT_SIZE];
	const json_t *row;
	size_t i;

	printf(ROW_FORMAT, seconds > 0 ? "bps" : "BYTES", seconds > 0 ? "pps" : "PACKETS", "AGE",
	       "FLOW");
	json_array_foreach(json_object_get(result, "top"), i, row) {
		const json_t *rule = json_object_get(row, "rule");

		printf(ROW_FORMAT,
		       figure_text(bytes, member_integer(row, "bytes"), seconds, BITS_PER_BYTE),
		       figure_text(packets, member_integer(row, "packets"), seconds, 1),
		       figure_text(age, member_integer(rule, "age"), 0, 1), title_of(title, row));
	}
	if (i == 0)
		puts("No packet was counted. Only rules with count=true, and emoma-fwd --track, count them.");
}

/* Warns if tracking is full, or if more than `known` packets are uncounted. Returns how many are.
 */
static long long
warn_of_untracked(FILE *out, const json_t *result, long long known)
{
	const json_t *untracked = json_object_get(result, "untracked");
	const json_t *full = json_object_get(untracked, "full"), *name;
	long long packets = member_integer(untracked, "packets");
	size_t i;

	if (json_array_size(full) == 0 && packets <= known)
		return packets;
	json_array_foreach(full, i, name)
		fprintf(out, "%s%s", i == 0 ? "Tracking is full in " : " and ",
			json_string_value(name));
	fprintf(out,
		"%s%lld packets of untracked flows have not been counted since the start.\n"
		"Light flows may be missing, and a heavy flow's counts may lack its first packets.\n"
		"To track more flows, raise emoma-fwd's --track-limit or lower its --track-timeout.\n",
		i != 0 ? ". " : "", packets);
	return packets;
}

static void
print_top(const json_t *result)
{
	print_rows(result);
	fflush(stdout);
	warn_of_untracked(stderr, result, 0);
}

/* The warning is part of the frame, or the next frame would wipe it out. */
static void
print_frame(const json_t *result)
{
	static long long uncounted = LLONG_MAX; /* at the last frame */

	screen_begin_frame();
	print_rows(result);
	uncounted = warn_of_untracked(stdout, result, uncounted);
	screen_end_frame();
}

static int
ask(struct invocation *call, uint64_t interval_ms, result_printer *print)
{
	json_t *params =
		json_pack("{ss* ss* so* sI sb}", "table", call->table, "by", call->top_by, "limit",
			  call->top_count != 0 ? json_integer(call->top_count) : NULL, "interval",
			  (json_int_t)interval_ms, "times", true);

	return params != NULL ? call_and_print(call, "rule.top", params, print)
			      : text_out_of_memory(&call->error);
}

int
command_top(struct invocation *call)
{
	uint64_t measure_ms = MIN(call->interval_ms, MAX_MEASURE_MS);
	int ret;

	if (!call->watch)
		return ask(call, 0, print_top);
	if (call->client.timeout_s != 0)
		call->client.timeout_s += measure_ms / 1000 + 1;
	screen_open();
	while ((ret = ask(call, measure_ms, print_frame)) == 0 &&
	       screen_show_for(call->interval_ms - measure_ms))
		continue;
	return ret;
}
