/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Holds checked rules until they are sent, in constant memory: all blocks but the last wait in
 * a nameless file under $TMPDIR or /var/tmp. So a pipe can be checked whole before any of it is
 * sent, and a file that changes meanwhile cannot slip an unchecked rule in.
 */
#ifndef CTL_SPOOL_H
#define CTL_SPOOL_H

#include <stdio.h>

#include "rule/rule_file.h"

/* A block is sent as one request. */
#define SPOOL_BLOCK_RULES 4096

struct spooled_rule {
	struct rule rule;
	struct rule_place place; /* its line is 0 if it is from no file */
};

/* All zero is an empty spool. */
struct spool {
	uint64_t count;
	struct spooled_rule *last_block;
	struct spooled_rule *read_block;
	FILE *file;
};

int spool_add(struct spool *spool, const struct rule *rule, struct rule_place place,
	      struct text_error *error);

/* The rules from `first` to the end of its block, valid until the next call; NULL on failure. */
const struct spooled_rule *spool_read(struct spool *spool, uint64_t first, size_t *count,
				      struct text_error *error);

void spool_free(struct spool *spool);

#endif
