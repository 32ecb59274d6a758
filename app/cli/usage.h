/* SPDX-License-Identifier: BSD-3-Clause */
/* The command line of emomactl and emoma-sync: commands, flags and help. */
#ifndef CLI_USAGE_H
#define CLI_USAGE_H

#include "cli/invocation.h"

enum flag_id {
	FLAG_SOCKET,
	FLAG_JSON,
	FLAG_TIMEOUT,
	FLAG_TABLE,
	FLAG_FORMAT,
	FLAG_LEARNED,
	FLAG_PORT,
	FLAG_VLAN,
	FLAG_DRY_RUN,
	FLAG_AS,
	FLAG_EXCEPT,
	FLAG_SET,
	FLAG_IGNORE_UNKNOWN,
	FLAG_WATCH,
	FLAG_INTERVAL,
	FLAG_ROWS,
	FLAG_BY,
	FLAG_ETCD,
	FLAG_PREFIX,
	FLAG_CACERT,
	FLAG_CERT,
	FLAG_KEY,
	FLAG_NAME,
	FLAG_WAIT,
	FLAG_HELP,
	FLAG_VERSION,
	FLAG_COUNT,
};

#define TAKES(flag) (1U << FLAG_##flag)
#define FILE_FLAGS (TAKES(DRY_RUN) | TAKES(AS) | TAKES(EXCEPT) | TAKES(SET) | TAKES(IGNORE_UNKNOWN))

enum operands {
	NO_OPERANDS,
	FIELD_OPERANDS,
	FILE_OPERANDS,
	TABLE_OPERANDS,
	MEMBER_OPERAND,
	/* These may be left out. */
	EVENT_OPERANDS,
	MATCH_OPERANDS,
};

struct command {
	const char *name;
	command_fn *run;
	enum operands operands;
	unsigned flags; /* besides the program's */
	const char *help;
};

struct program {
	const char *name;
	const char *purpose;
	const char *example;
	const struct command *commands;
	size_t command_count;
	unsigned flags; /* that every command takes */
};

/* Each program defines it. */
extern const struct program program;

/* Runs the command that the arguments name, and returns the exit status. */
int program_run(int argc, char **argv);

#endif
