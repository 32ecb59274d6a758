/* SPDX-License-Identifier: BSD-3-Clause */
/* Splits a line into cells. No value here holds a line break, so a row is always one line. */
#ifndef TEXT_CSV_H
#define TEXT_CSV_H

#include "text/span.h"

#define CSV_MAX_CELLS 64

struct csv_row {
	struct span cells[CSV_MAX_CELLS]; /* unquoted and trimmed; a doubled quote stays doubled */
	size_t count; /* empty cells beyond CSV_MAX_CELLS are left out */
	size_t filled; /* how many are not empty */
};

/* The separator ' ' stands for any run of spaces. */
int csv_split(struct span line, char separator, struct csv_row *row, struct text_error *error);

#endif
