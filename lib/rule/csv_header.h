/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds a CSV file's header among its first lines, and reads it. Private to this folder. */
#ifndef RULE_CSV_HEADER_H
#define RULE_CSV_HEADER_H

#include "rule/column.h"
#include "rule/reader.h"

struct csv_header {
	char separator;
	uint8_t traits; /* of all its columns */
	bool is_doubtful; /* it names one field only */
	bool has_text; /* some column is not a field, and so may hold anything */
	size_t width; /* up to the last named column */
	size_t least_width; /* up to the last that a row cannot leave out */
	struct column columns[CSV_MAX_CELLS];
};

/* For a line that is_csv_header(). */
int csv_header_read(struct reader *reader, struct span line, struct csv_header *header);

/* Passes titles, and stops on the header's line. */
int csv_header_find(struct reader *reader, struct csv_header *header);

#endif
