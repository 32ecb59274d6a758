/* SPDX-License-Identifier: BSD-3-Clause */
/* What a command of emomactl or emoma-sync is given, and how it reports. */
#ifndef CLI_INVOCATION_H
#define CLI_INVOCATION_H

#include "cli/client.h"
#include "cli/printable.h"
#include "rule/format.h"
#include "rule/rule_file.h"

#define EXIT_USAGE 2
#define MAX_EXCEPT_FILES 64

struct invocation {
	struct client client;
	struct text_error error;
	char **words; /* after the command's name */
	size_t word_count;

	bool json;
	bool dry_run;
	bool learned;
	bool watch;
	bool ignore_unknown;
	const char *settings[FIELD_END]; /* each --set */
	size_t setting_count;
	uint64_t interval_ms;
	uint64_t top_count;
	const char *top_by;
	const char *port; /* NULL: all */
	int vlan; /* -1: all */
	const char *table; /* the last --table, or NULL */
	uint32_t tables; /* those that --table and --as leave */
	uint32_t list_fields; /* from --as; 0 if the files are rule files */
	char *except_paths[MAX_EXCEPT_FILES];
	size_t except_count;
	enum rule_form list_form;

	/* emoma-sync's. NULL for those that were not given. */
	const char *etcd, *prefix, *cacert, *cert, *key, *name;
	bool wait;
};

/*
 * Returns 0; a negative errno or EXIT_USAGE, with `error` to be printed; or EXIT_FAILURE when it
 * has said all there is to say.
 */
typedef int command_fn(struct invocation *call);

/* From the result of `info`. */
void port_names_from_info(const json_t *info, struct port_names *out);

void print_error(const struct text_error *error);
rule_report_fn print_finding;

/* The socket of the forwarder that a user who names none most likely means. */
const char *likely_socket(void);

#endif
