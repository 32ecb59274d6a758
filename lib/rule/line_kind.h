/* SPDX-License-Identifier: BSD-3-Clause */
/* What a line of a rule file is, from its text alone. Private to this folder. */
#ifndef RULE_LINE_KIND_H
#define RULE_LINE_KIND_H

#include "text/csv.h"

/* Whether the text, once trimmed, starts with a comment. */
bool is_comment(struct span text);
struct span without_trailing_comment(struct span line);

bool is_words_line(struct span line);
bool is_zeek_header(struct span line);
bool is_csv_header(struct span line);

/* Picks the separator under which the line names the most fields, and returns how many. */
size_t guess_separator(struct span line, char *separator);

/* Splits a header into the names of its columns. */
int split_names(struct span line, char separator, struct csv_row *row, struct text_error *error);

#endif
