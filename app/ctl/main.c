/* SPDX-License-Identifier: BSD-3-Clause */
/* emomactl, the forwarder's client. It links no DPDK, so it starts at once. */
#include "cli/usage.h"
#include "ctl/command.h"

static const struct command commands[] = {
	{"add", command_add, FIELD_OPERANDS, 0, "add a rule, or replace the one with its match"},
	{"delete", command_delete, FIELD_OPERANDS, 0, "delete the rule with this match"},
	{"get", command_get, FIELD_OPERANDS, 0, "show the rule with this match"},
	{"explain", command_explain, FIELD_OPERANDS, 0,
	 "follow a packet with this flow, mac and in_port"},
	{"load", command_load, FILE_OPERANDS, FILE_FLAGS, "check rule files, then add their rules"},
	{"replace", command_replace, FILE_OPERANDS, FILE_FLAGS | TAKES(TABLE),
	 "make the static rules equal the files"},
	{"list", command_list, NO_OPERANDS, TAKES(TABLE) | TAKES(FORMAT) | TAKES(LEARNED),
	 "write the rules as a file that loads again"},
	{"flush", command_flush, NO_OPERANDS,
	 TAKES(TABLE) | TAKES(LEARNED) | TAKES(PORT) | TAKES(VLAN), "delete all rules"},
	{"reset", command_reset, MATCH_OPERANDS, TAKES(TABLE),
	 "set the counters of this rule, or of all, to 0"},
	{"top", command_top, NO_OPERANDS,
	 TAKES(TABLE) | TAKES(ROWS) | TAKES(BY) | TAKES(WATCH) | TAKES(INTERVAL),
	 "show the heaviest flows"},
	{"resize", command_resize, TABLE_OPERANDS, 0,
	 "change the capacity of a table, under traffic"},
	{"drain", command_drain, MEMBER_OPERAND, 0, "take a member of a group out of service"},
	{"enable", command_enable, MEMBER_OPERAND, 0, "put a drained member back"},
	{"stats", command_stats, NO_OPERANDS, TAKES(WATCH) | TAKES(INTERVAL),
	 "show the counters of ports, tables and workers"},
	{"monitor", command_monitor, EVENT_OPERANDS, 0,
	 "show miss, removed, learned, link and member events"},
	{"metrics", command_metrics, NO_OPERANDS, 0, "write the counters as Prometheus text"},
	{"info", command_info, NO_OPERANDS, 0, "show the forwarder's version, settings and limits"},
};

const struct program program = {
	.name = "emomactl",
	.purpose = "Changes and shows the rules of a running emoma-fwd.",
	.example = "add proto=udp src=198.18.0.1 sport=53 dst=198.18.0.2 dport=53 port=1",
	.commands = commands,
	.command_count = ARRAY_SIZE(commands),
	.flags = TAKES(SOCKET) | TAKES(JSON) | TAKES(TIMEOUT),
};

int
main(int argc, char **argv)
{
	return program_run(argc, argv);
}
