/* SPDX-License-Identifier: BSD-3-Clause */
/* metrics: one reading of stats in Prometheus's text format. */
#include <string.h>

#include "ctl/command.h"
#include "ctl/metric_table.h"

#define COUNTER_SUFFIX "_total"
#define MAX_LABELS 5
#define NUMBER_SIZE 24

struct labels {
	size_t count;
	struct {
		const char *name;
		const char *value;
	} items[MAX_LABELS];
};

static struct labels
with_label(struct labels labels, const char *name, const char *value)
{
	labels.items[labels.count].name = name;
	labels.items[labels.count++].value = value;
	return labels;
}

static void
print_label_value(const char *text)
{
	for (; *text != '\0'; text++) {
		if (*text == '"' || *text == '\\' || *text == '\n')
			putchar('\\');
		putchar(*text == '\n' ? 'n' : *text);
	}
}

static void
print_series(const char *name, struct labels labels)
{
	printf("emoma_%s", name);
	for (size_t i = 0; i < labels.count; i++) {
		printf("%c%s=\"", i == 0 ? '{' : ',', labels.items[i].name);
		print_label_value(labels.items[i].value);
		putchar('"');
	}
	fputs(labels.count > 0 ? "} " : " ", stdout);
}

static void
print_sample(const char *name, struct labels labels, const json_t *value)
{
	if (!json_is_number(value) && !json_is_boolean(value))
		return;
	print_series(name, labels);
	if (json_is_real(value))
		printf("%.12g\n", json_real_value(value));
	else
		printf("%lld\n", json_is_true(value) ? 1 : (long long)json_integer_value(value));
}

static void
print_row(const struct metric *metric, struct labels labels, const json_t *row)
{
	if (metric->derive != NULL) {
		print_series(metric->name, labels);
		printf("%.9g\n", metric->derive(row));
		return;
	}

	json_t *member = json_object_get(row, metric->member), *value;
	const char *key;

	if (metric->label == NULL)
		print_sample(metric->name, labels, member);
	else
		json_object_foreach(member, key, value)
			print_sample(metric->name, with_label(labels, metric->label, key), value);
}

static void
print_family_heading(const char *name, const char *help)
{
	const char *suffix = strrchr(name, '_');
	bool counter = suffix != NULL && strcmp(suffix, COUNTER_SUFFIX) == 0;

	printf("# HELP emoma_%s %s\n", name, help);
	printf("# TYPE emoma_%s %s\n", name, counter ? "counter" : "gauge");
}

/* A row of an array carries its own label, such as "port": 0. A row of an object has its key. */
static void
print_family(const struct metric *metric, const char *label, json_t *rows)
{
	struct labels none = {0};
	char number[NUMBER_SIZE];
	const char *key;
	json_t *row;
	size_t i;

	print_family_heading(metric->name, metric->help);
	if (label == NULL) {
		print_row(metric, none, rows);
		return;
	}
	json_object_foreach(rows, key, row)
		print_row(metric, with_label(none, label, key), row);
	json_array_foreach(rows, i, row) {
		snprintf(number, sizeof(number), "%lld", member_integer(row, label));
		print_row(metric, with_label(none, label, number), row);
	}
}

static void
print_port_names(const json_t *ports)
{
	char number[NUMBER_SIZE];

	print_family_heading("port_info", "The names and driver of a port.");
	for (size_t i = 0; i < json_array_size(ports); i++) {
		const json_t *port = json_array_get(ports, i);
		struct labels labels = with_label((struct labels){0}, "port", number);

		snprintf(number, sizeof(number), "%lld", member_integer(port, "port"));
		labels = with_label(labels, "name", member_string(port, "name"));
		labels = with_label(labels, "driver", member_string(port, "driver"));
		if (*member_string(port, "alias") != '\0')
			labels = with_label(labels, "alias", member_string(port, "alias"));
		if (*member_string(port, "interface") != '\0')
			labels = with_label(labels, "interface", member_string(port, "interface"));
		print_sample("port_info", labels, json_true());
	}
}

static void
print_member_family(const struct metric *metric, const json_t *groups)
{
	json_t *group, *member;
	size_t i, j;

	print_family_heading(metric->name, metric->help);
	json_array_foreach(groups, i, group) {
		struct labels labels =
			with_label((struct labels){0}, "group", member_string(group, "name"));

		json_array_foreach(json_object_get(group, "members"), j, member)
			print_row(metric,
				  with_label(labels, "member", member_string(member, "name")),
				  member);
	}
}

static void
print_metrics(const json_t *stats)
{
	const json_t *groups = json_object_get(stats, "groups");

	for (const struct metric *metric = member_metrics;
	     metric->name != NULL && json_array_size(groups) != 0; metric++)
		print_member_family(metric, groups);
	print_port_names(json_object_get(stats, "ports"));
	for (const struct metric_group *group = metric_groups; group->metrics != NULL; group++) {
		json_t *rows = group->member != NULL ? json_object_get(stats, group->member)
						     : (json_t *)stats;

		if (rows == NULL || json_is_null(rows))
			continue;
		for (const struct metric *metric = group->metrics; metric->name != NULL; metric++)
			print_family(metric, group->label, rows);
	}
}

int
command_metrics(struct invocation *call)
{
	return call_and_print(call, "stats", NULL, print_metrics);
}
