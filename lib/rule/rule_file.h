/* SPDX-License-Identifier: BSD-3-Clause */
/* Streams the rules of some files: JSON, CSV, name=value words, l3fwd's, or lists of addresses. */
#ifndef RULE_RULE_FILE_H
#define RULE_RULE_FILE_H

#include <stdio.h>

#include "rule/draft.h"

/* The most errors that are shown, and the most warnings of each kind. */
#define RULE_DIAGNOSTICS_SHOWN 20

struct rule_place {
	uint64_t line : 44;
	uint64_t file : 20; /* an index into the paths */
};

/* Kept up to date while the files are read, so that a visitor can show progress. */
struct rule_file_progress {
	uint64_t rules; /* visited */
	uint64_t learned; /* rows of a listing that were passed over: they are not rules */
	uint64_t without_match; /* rows of a log that were passed over: they have no flow */
	struct rule_place place; /* where the rule being visited starts */
	uint64_t bytes_read; /* of that file */
	uint64_t bytes_total; /* 0 for a pipe */
	const char *blank; /* the name of a file with nothing but spaces in it, or NULL */
	uint32_t idle_timeout, hard_timeout; /* that a list's rules have */
};

/*
 * Returns 0, or fills in `error` as text_fail() does and returns a negative errno. The reader adds
 * the file and line to the message. It goes on only if the reason is unknown_port.
 */
typedef int rule_visit_fn(const struct rule *rule, void *context, struct text_error *error);

enum rule_severity {
	RULE_WARNING,
	RULE_ERROR,
};

typedef void rule_report_fn(enum rule_severity severity, const struct text_error *diagnostic);

struct rule_file_params {
	rule_visit_fn *visit;
	void *context;
	const struct port_names *ports; /* as for port_from_text() */
	const struct draft *defaults; /* fields for the rules that lack them, or NULL */
	bool ignore_unknown; /* columns and members that are not fields */
	bool warn_if_blank;
	/* Gets the warnings, and all errors but the last. If NULL, the first error is the last. */
	rule_report_fn *report;

	/* Unless 0, the files are lists, and each entry gives a rule for each of these
	 * FIELD_BIT()s. */
	uint32_t list_fields;
	char *const *except_paths; /* lists of the addresses that none of those rules may match */
	size_t except_count;
};

/*
 * Visits each sound rule in order. The path "-" is standard input, and `progress` may be NULL.
 * Returns 0, or a negative errno with the last error in `error`.
 */
int rule_files_read(char *const paths[], size_t count, const struct rule_file_params *params,
		    struct rule_file_progress *progress, struct text_error *error);

/* The same for one open stream, which messages call `name`. */
int rule_stream_read(FILE *stream, const char *name, const struct rule_file_params *params,
		     struct rule_file_progress *progress, struct text_error *error);

/* What messages call the file at `path`. */
static inline const char *
rule_file_name(const char *path)
{
	return strcmp(path, "-") == 0 ? "stdin" : path;
}

#endif
