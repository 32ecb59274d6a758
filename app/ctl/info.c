/* SPDX-License-Identifier: BSD-3-Clause */
/* info: what the forwarder is and how it was started. */
#include "ctl/command.h"

static void
print_members(const char *title, json_t *object)
{
	const char *name;
	json_t *value;

	json_object_foreach(object, name, value) {
		printf("%-12s %-15s %lld\n", title, name, (long long)json_integer_value(value));
		title = "";
	}
}

static void
print_features(const json_t *info)
{
	const json_t *learn = json_object_get(info, "learn");
	const json_t *track = json_object_get(info, "track");
	const char *state = member_string(info, "state");

	printf("miss         ");
	print_miss(info);
	if (json_is_object(learn))
		printf("\nlearning     up to %lld hosts a port, ageing %lld s\n",
		       member_integer(learn, "limit"), member_integer(learn, "ageing"));
	else
		printf("\nlearning     off\n");
	if (json_is_object(track))
		printf("tracking     up to %lld flows, timeout %lld s\n",
		       member_integer(track, "limit"), member_integer(track, "timeout"));
	else
		printf("tracking     off\n");
	printf("state        %s\n", *state != '\0' ? state : "off");
}

static void
print_sides(const json_t *sides)
{
	for (size_t i = 0; i < json_array_size(sides); i++)
		printf("%c%lld", i == 0 ? ' ' : '/',
		       (long long)json_integer_value(json_array_get(sides, i)));
}

static void
print_topology(const json_t *info)
{
	json_t *item, *member;
	size_t i, j;

	json_array_foreach(json_object_get(info, "wires"), i, item) {
		printf("wire        ");
		print_sides(item);
		putchar('\n');
	}
	json_array_foreach(json_object_get(info, "groups"), i, item) {
		printf("group        %s:", member_string(item, "name"));
		json_array_foreach(json_object_get(item, "members"), j, member)
			print_sides(member);
		printf(", by %s, fails %s\n", member_string(info, "group_hash"),
		       json_is_true(json_object_get(item, "fail_open")) ? "open" : "closed");
	}
}

static void
print_info(const json_t *info)
{
	printf("version      %s, protocol %lld, on %s\n", member_string(info, "version"),
	       member_integer(info, "protocol"), member_string(info, "dpdk"));
	printf("process      %lld\n", member_integer(info, "pid"));
	printf("lookup path  %s\n", member_string(info, "lookup_path"));
	printf("memory       %s", member_string(info, "memory"));
	if (member_integer(info, "node") >= 0)
		printf(" on node %lld", member_integer(info, "node"));
	printf("\nports        ");
	json_dumpf(json_object_get(info, "ports"), stdout, JSON_EMBED);
	printf("\nworkers      %lld\n", member_integer(info, "workers"));
	print_topology(info);
	print_features(info);
	print_members("port names", json_object_get(info, "port_names"));
	print_members("capacity", json_object_get(info, "capacity"));
	if (!json_equal(json_object_get(info, "capacity"), json_object_get(info, "max_capacity")))
		print_members("grows to", json_object_get(info, "max_capacity"));
	print_members("limits", json_object_get(info, "limits"));
}

int
command_info(struct invocation *call)
{
	return call_and_print(call, "info", NULL, print_info);
}
