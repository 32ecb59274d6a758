/* SPDX-License-Identifier: BSD-3-Clause */
/* Streams the rules of a file in constant memory: JSON Lines, a JSON array, CSV, or l3fwd's. */
#ifndef RULE_RULE_FILE_H
#define RULE_RULE_FILE_H

#include <stdio.h>

#include "rule/port_names.h"
#include "rule/rule.h"
#include "text/error.h"

/* Kept up to date while the file is read, so that a visitor can show progress. */
struct rule_file_progress {
	uint64_t rules; /* visited */
	uint64_t learned; /* rows of a listing that were passed over: they are not rules */
	uint64_t line; /* where the rule being visited starts */
	uint64_t bytes_read;
	uint64_t bytes_total; /* 0 for a pipe */
};

/*
 * Returns 0 to go on. To stop it fills in `error`, as text_fail() does, and returns a negative
 * errno; the reader then adds the file and line to the message.
 */
typedef int rule_visit_fn(const struct rule *rule, void *context, struct text_error *error);

struct rule_file_params {
	rule_visit_fn *visit;
	void *context;
	const struct port_names *ports; /* as for port_from_text() */
};

/*
 * Visits each rule in order, up to the first fault. The path "-" is standard input, and
 * `progress` may be NULL. Returns 0, or a negative errno with `error` filled in.
 */
int rule_file_read(const char *path, const struct rule_file_params *params,
		   struct rule_file_progress *progress, struct text_error *error);

/* What messages call the file at `path`. */
const char *rule_file_name(const char *path);

/* rule_file_read() for an open stream, which messages call `name`. */
int rule_stream_read(FILE *stream, const char *name, const struct rule_file_params *params,
		     struct rule_file_progress *progress, struct text_error *error);

#endif
