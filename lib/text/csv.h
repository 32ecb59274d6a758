/* SPDX-License-Identifier: BSD-3-Clause */
/* Splits a row into cells. */
#ifndef TEXT_CSV_H
#define TEXT_CSV_H

#include "text/span.h"

#define CSV_MAX_CELLS 128
#define CSV_OPEN_QUOTE (-EINPROGRESS)

struct csv_row {
	struct span cells[CSV_MAX_CELLS]; /* unquoted and trimmed; a doubled quote stays doubled */
	size_t count; /* empty cells beyond CSV_MAX_CELLS are left out */
	size_t filled; /* how many are not empty */
};

/* The separator ' ' stands for any run of spaces. Returns 0, -EINVAL or CSV_OPEN_QUOTE. */
int csv_split(struct span line, char separator, struct csv_row *row, struct text_error *error);

#endif
