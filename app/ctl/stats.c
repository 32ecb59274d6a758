/* SPDX-License-Identifier: BSD-3-Clause */
/* stats: totals since the start or, with --watch, rates that keep up to date. */
#include <string.h>

#include "ctl/command.h"
#include "ctl/grid.h"
#include "ctl/ratios.h"
#include "ctl/screen.h"

#define LINE_WIDTH 80
#define TITLE_WIDTH 8
#define SECONDS_PER_DAY 86400

static const struct column port_columns[] = {
	{"PORT", "port", .kind = COLUMN_LABEL},
	{"NAME", NULL, .kind = COLUMN_PORT_NAME},
	{"LINK", "link_up", .kind = COLUMN_LINK},
	{"RX", "rx_packets", COLUMN_COUNT, .rate_title = "RX pps"},
	{"RX BYTES", "rx_bytes", COLUMN_OCTETS, .rate_title = "RX bps"},
	{"MISSED", "rx_missed", COLUMN_COUNT, .rate_title = "MISSED/s"},
	{"TX", "tx_packets", COLUMN_COUNT, .rate_title = "TX pps"},
	{"TX BYTES", "tx_bytes", COLUMN_OCTETS, .rate_title = "TX bps"},
	{"UNSENT", "tx_dropped", COLUMN_COUNT, .rate_title = "UNSENT/s"},
	{0},
};

static const struct column member_columns[] = {
	{"MEMBER", "name", .kind = COLUMN_LABEL},
	{"STATE", "up", .kind = COLUMN_LINK},
	{"REASON", "down_reason", .kind = COLUMN_LABEL},
	{"SENT", "packets", COLUMN_COUNT, .rate_title = "SENT/s"},
	{"RETURNED", "returned", COLUMN_COUNT, .rate_title = "RETURNED/s"},
	{"FAILURES", "failures", .kind = COLUMN_LEVEL},
	{0},
};

static const struct column table_columns[] = {
	{"TABLE", NULL, .kind = COLUMN_LABEL},
	{"RULES", "rules", .kind = COLUMN_LEVEL},
	{"LEARNED", "learned", .kind = COLUMN_LEVEL},
	{"CAPACITY", "capacity", .kind = COLUMN_LEVEL},
	{"LOAD", NULL, COLUMN_DERIVED, .ratio = table_load},
	{"STASH", "stash", .kind = COLUMN_LEVEL},
	{"HITS", "hits", COLUMN_COUNT, .rate_title = "HITS/s"},
	{"MISSES", "misses", COLUMN_COUNT, .rate_title = "MISSES/s"},
	{"RETRIES", "retries", COLUMN_COUNT, .rate_title = "RETRIES/s"},
	{0},
};

static const struct column worker_columns[] = {
	{"LCORE", "lcore", .kind = COLUMN_LABEL},
	{"QUEUES", "rx_queues", .kind = COLUMN_LEVEL},
	{"RECEIVED", "received", COLUMN_COUNT, .rate_title = "RECEIVED/s"},
	{"FORWARDED", "forwarded", COLUMN_COUNT, .rate_title = "FORWARDED/s"},
	{"DROPPED", "dropped", COLUMN_COUNT, .rate_title = "DROPPED/s"},
	{"FLOODED", "flooded", COLUMN_COUNT, .rate_title = "FLOODED/s"},
	{"MALFORMED", "malformed", COLUMN_COUNT, .rate_title = "MALFORMED/s"},
	{0},
};

static const char *const packet_counters[] = {"received",    "forwarded",   "dropped",
					      "mirrored",    "mirror_lost", "track_lost",
					      "failed_open", NULL};
static const char *const change_counters[] = {
	"added",	"replaced",	 "deleted",	  "refused",
	"idle_expired", "hard_expired",	 "hosts_learned", "hosts_moved",
	"hosts_aged",	"hosts_lost",	 "hosts_refused", "flows_tracked",
	"flows_aged",	"flows_evicted", "track_refused", NULL,
};

static bool
is_among(const char *name, const char *const *names)
{
	while (*names != NULL && strcmp(name, *names) != 0)
		names++;
	return *names != NULL;
}

/* Prints the counters that moved, of those in `names` or of all, wrapping long lines. */
static void
print_counters(const char *title, struct readings object, const char *const *names)
{
	const char *name, *unit = object.before != NULL ? "/s" : "";
	int column = printf("%-*s", TITLE_WIDTH, title);
	char text[GRID_CELL_SIZE];
	json_t *value;

	json_object_foreach((json_t *)object.now, name, value) {
		if (json_integer_value(value) == member_integer(object.before, name) ||
		    (names != NULL && !is_among(name, names)))
			continue;
		counter_text(text, object, name, 1);
		if (column + strlen(name) + strlen(text) + strlen("   /s") > LINE_WIDTH)
			column = printf("\n%*s", TITLE_WIDTH, "") - 1;
		column += printf("  %s %s%s", name, text, unit);
	}
	puts(column == TITLE_WIDTH ? "  none" : "");
}

static void
print_heading(const json_t *stats)
{
	long long uptime = (long long)json_number_value(json_object_get(stats, "uptime"));
	const json_t *mbufs = json_object_get(stats, "mbufs");

	printf("up ");
	if (uptime >= SECONDS_PER_DAY)
		printf("%lldd ", uptime / SECONDS_PER_DAY);
	printf("%lld:%02lld:%02lld, mbufs in use %lld of %lld, clients %lld, requests waiting %lld\n",
	       uptime % SECONDS_PER_DAY / 3600, uptime / 60 % 60, uptime % 60,
	       member_integer(mbufs, "in_use"), member_integer(mbufs, "total"),
	       member_integer(json_object_get(stats, "socket"), "clients"),
	       member_integer(json_object_get(stats, "control"), "ring_depth"));
}

static void
print_down_reasons(const json_t *ports)
{
	for (size_t i = 0; i < json_array_size(ports); i++) {
		const json_t *port = json_array_get(ports, i);
		const char *reason = json_string_value(json_object_get(port, "down_reason"));

		if (reason != NULL && reason[0] != '\0')
			printf("port %lld is down: %s\n", member_integer(port, "port"), reason);
	}
}

static void
print_groups(struct readings groups)
{
	for (size_t i = 0; i < json_array_size(groups.now); i++) {
		struct readings group = {json_array_get(groups.now, i),
					 json_array_get(groups.before, i), groups.seconds};

		printf("\ngroup %s\n", member_string(group.now, "name"));
		grid_print(member_columns, readings_member(group, "members"));
	}
}

/* An address table is shown once it has been used. */
static void
print_tables(struct readings tables)
{
	json_t *shown = json_copy((json_t *)tables.now);

	FOR_EACH_BIT(id, address_tables(ADDRESS_FIELDS)) {
		const json_t *table = json_object_get(shown, table_name(id));

		if (member_integer(table, "rules") + member_integer(table, "hits") +
			    member_integer(table, "misses") ==
		    0)
			json_object_del(shown, table_name(id));
	}
	tables.now = shown ?: tables.now;
	grid_print(table_columns, tables);
	json_decref(shown);
}

static void
print_readings(struct readings stats)
{
	struct readings packets = readings_member(stats, "packets");

	print_heading(stats.now);
	putchar('\n');
	print_counters("packets", packets, packet_counters);
	print_counters("drops", readings_member(packets, "drops"), NULL);
	print_counters("changes", readings_member(stats, "control"), change_counters);
	putchar('\n');
	grid_print(port_columns, readings_member(stats, "ports"));
	print_down_reasons(json_object_get(stats.now, "ports"));
	print_groups(readings_member(stats, "groups"));
	putchar('\n');
	print_tables(readings_member(stats, "tables"));
	putchar('\n');
	grid_print(worker_columns, readings_member(stats, "workers"));
}

static void
print_totals(const json_t *stats)
{
	print_readings((struct readings){.now = stats});
}

static void
print_rates(const json_t *now, const json_t *before)
{
	/* The forwarder's own clock, so that a late answer does not bend the rates. */
	double seconds = json_number_value(json_object_get(now, "uptime")) -
			 json_number_value(json_object_get(before, "uptime"));

	if (seconds <= 0)
		return;
	screen_begin_frame();
	print_readings((struct readings){now, before, seconds});
	screen_end_frame();
}

/* Runs until it is interrupted, or the forwarder or the reader goes away. */
static int
watch(struct invocation *call)
{
	json_t *before = NULL, *now;
	int ret;

	screen_open();
	while ((ret = client_call(&call->client, "stats", NULL, &now)) == 0) {
		json_t *shown = json_printable(now);

		if (call->json)
			print_json(now);
		else if (before != NULL)
			print_rates(shown, before);
		json_decref(now);
		json_decref(before);
		before = shown;
		if (!screen_show_for(call->interval_ms))
			break;
	}
	json_decref(before);
	return ret;
}

int
command_stats(struct invocation *call)
{
	return call->watch ? watch(call) : call_and_print(call, "stats", NULL, print_totals);
}
