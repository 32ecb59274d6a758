/* SPDX-License-Identifier: BSD-3-Clause */
/* emoma-sync, which keeps a fleet of forwarders on the rules in etcd. */
#include "cli/usage.h"
#include "sync/fleet.h"

#define ON_FLEET(name)                                 \
	static int run_##name(struct invocation *call) \
	{                                              \
		return fleet_run(call, fleet_##name);  \
	}

ON_FLEET(add)
ON_FLEET(delete)
ON_FLEET(load)
ON_FLEET(replace)
ON_FLEET(list)
ON_FLEET(follow)
ON_FLEET(status)

static const struct command commands[] = {
	{"add", run_add, FIELD_OPERANDS, TAKES(WAIT),
	 "add a rule, or replace the one with its match"},
	{"delete", run_delete, FIELD_OPERANDS, TAKES(WAIT), "delete the rule with this match"},
	{"load", run_load, FILE_OPERANDS, FILE_FLAGS | TAKES(WAIT),
	 "check rule files, then add their rules"},
	{"replace", run_replace, FILE_OPERANDS, FILE_FLAGS | TAKES(TABLE) | TAKES(WAIT),
	 "make the rules equal the files"},
	{"list", run_list, NO_OPERANDS, TAKES(TABLE) | TAKES(FORMAT),
	 "write the rules as a file that loads again"},
	{"follow", run_follow, NO_OPERANDS, TAKES(SOCKET) | TAKES(NAME),
	 "keep one forwarder equal to etcd"},
	{"status", run_status, NO_OPERANDS, TAKES(WAIT),
	 "show each box, its revision and its last error"},
};

const struct program program = {
	.name = "emoma-sync",
	.purpose = "Keeps a fleet of forwarders on one set of rules, which lies in etcd.",
	.example = "--etcd http://127.0.0.1:2379 add --wait mac=02:00:00:00:00:01 port=wan",
	.commands = commands,
	.command_count = ARRAY_SIZE(commands),
	.flags = TAKES(ETCD) | TAKES(PREFIX) | TAKES(CACERT) | TAKES(CERT) | TAKES(KEY) |
		 TAKES(JSON) | TAKES(TIMEOUT),
};

int
main(int argc, char **argv)
{
	return program_run(argc, argv);
}
