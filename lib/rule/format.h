/* SPDX-License-Identifier: BSD-3-Clause */
/* Writes a rule as text that reads back as the same rule. */
#ifndef RULE_FORMAT_H
#define RULE_FORMAT_H

#include "rule/port_names.h"
#include "rule/rule.h"

/* Room for any rule in any form, with its NUL. */
#define RULE_TEXT_SIZE 1024

enum rule_form {
	RULE_AS_JSON,
	RULE_AS_CSV, /* a row under rule_format_csv_header() */
	RULE_AS_WORDS, /* name=value ... */
	RULE_MATCH_AS_JSON, /* the match fields alone */
	RULE_MATCH_AS_WORDS,
};

/*
 * Writes one line, with a NUL and no newline, and returns its length. Fields at their default are
 * left out. With a `status` (it may be NULL), a counting rule has `packets` and `bytes`, and
 * a learned entry has `learned` and `age`; others have the times that the status has. It allocates
 * nothing: use it for listings.
 */
size_t rule_format(char out[RULE_TEXT_SIZE], enum rule_form form, const struct rule *rule,
		   const struct rule_status *status);

/* The same for a rule that was read with these `ports`. Their open names come back as names. */
size_t rule_format_named(char out[RULE_TEXT_SIZE], enum rule_form form, const struct rule *rule,
			 const struct rule_status *status, const struct port_names *ports);

size_t rule_format_csv_header(char out[RULE_TEXT_SIZE]);

#endif
