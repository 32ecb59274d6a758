/* SPDX-License-Identifier: BSD-3-Clause */
/* emomactl's command line: its commands, its flags and its help. */
#ifndef CTL_USAGE_H
#define CTL_USAGE_H

#include "ctl/command.h"

/*
 * Fills in `call` and returns what to run, which may be the help. On wrong usage it returns NULL,
 * with call->error set. The socket's path stays NULL unless it was given.
 */
command_fn *usage_parse(struct invocation *call, int argc, char **argv);

#endif
