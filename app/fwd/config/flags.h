/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the command line. getopt is left alone: EAL uses its global state. */
#ifndef FWD_CONFIG_FLAGS_H
#define FWD_CONFIG_FLAGS_H

#include "fwd/config/option_table.h"

struct command_line {
	char *const *words; /* after the program's name */
	size_t count;
	size_t eal_count; /* the first words are EAL's, but for --check */
	size_t first_flag;
};

struct command_line command_line_split(int argc, char *const argv[]);

bool command_line_has(const struct command_line *line, const char *word);

/*
 * Stores the flags over what is in `options`, and sets OPTION_BIT() in `given` for each. A list
 * or a map on the command line replaces the one that was there, and so do EAL's words.
 */
int flags_read(const struct command_line *line, struct options *options, uint64_t *given,
	       struct text_error *error);

#endif
