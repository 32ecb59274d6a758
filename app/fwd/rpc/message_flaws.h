/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * jansson refuses a whole line for some things that are JSON all the same: a repeated name, \u0000,
 * half a surrogate pair, a number beyond its range. Each must fail only the request that has it.
 */
#ifndef FWD_RPC_MESSAGE_FLAWS_H
#define FWD_RPC_MESSAGE_FLAWS_H

#include <jansson.h>

#include "text/span.h"

/* Stands for each character that jansson cannot hold. */
#define FLAW_MARK "\ufffd"

/* A line with such things replaced by others of the same length. */
struct sanitized_line {
	struct span original;
	char *text;
	size_t next; /* where the next request begins */
	bool is_batch;
};

/*
 * Parses what it has sanitized. NULL if the line is not JSON, and `problem` then says why. Free
 * `line->text` either way.
 */
json_t *sanitized_line_load(struct sanitized_line *line, struct span original,
			    json_error_t *problem);

/* For each request in turn: fails if it is flawed. */
int sanitized_line_check_next(struct sanitized_line *line, struct text_error *error);

#endif
