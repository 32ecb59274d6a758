/* SPDX-License-Identifier: BSD-3-Clause */
/* The rule files of a load or replace, checked against the ports that the forwarder has. */
#ifndef CTL_SOURCE_H
#define CTL_SOURCE_H

#include "cli/rule_files.h"
#include "ctl/command.h"
#include "rule/room.h"

struct source {
	struct rule_file_progress progress;
	struct room limits; /* that the forwarder has, or grows to by itself */
	size_t capacity; /* of all its tables together, as they are now */
};

/* Reads the files that the command names, and hands each rule to `keep`. It changes nothing. */
int source_read(struct invocation *call, struct source *source, rule_keep_fn *keep, void *context);

#endif
