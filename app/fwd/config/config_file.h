/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads a configuration file. */
#ifndef FWD_CONFIG_CONFIG_FILE_H
#define FWD_CONFIG_CONFIG_FILE_H

#include <stdio.h>

#include "fwd/config/option_table.h"

/*
 * Stores the file's options over those in `options`, and sets OPTION_BIT() in `given` for each.
 * Relative paths start from the folder in `path`. Errors name the file and line.
 */
int config_read(FILE *stream, const char *path, struct options *options, uint64_t *given,
		struct text_error *error);

#endif
