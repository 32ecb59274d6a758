/* SPDX-License-Identifier: BSD-3-Clause */
/* The rule file of a load or replace, checked against the ports that the forwarder has. */
#ifndef CTL_SOURCE_H
#define CTL_SOURCE_H

#include "ctl/command.h"
#include "rule/rule_file.h"

typedef int source_keep_fn(const struct rule *rule, uint64_t line, void *context,
			   struct text_error *error);

struct source {
	const char *name; /* for messages */
	struct rule_file_progress progress;
	uint64_t capacity[TABLE_COUNT]; /* of the forwarder */
};

/* Reads the file that the command names, and hands each rule to `keep`. It changes nothing. */
int source_read(struct invocation *call, struct source *source, source_keep_fn *keep,
		void *context);

/* Ends a summary line, with a word on learned entries if the file had any. */
void source_end_summary(const struct source *source);

#endif
