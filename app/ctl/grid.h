/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints rows of figures from a reply as a table with aligned columns. */
#ifndef CTL_GRID_H
#define CTL_GRID_H

#include <jansson.h>

#define BITS_PER_BYTE 8
#define GRID_MAX_COLUMNS 12
#define GRID_CELL_SIZE 40

enum column_kind {
	COLUMN_LABEL, /* the row's name in its object, if `member` is NULL; aligned left */
	COLUMN_PORT_NAME, /* the port's alias, interface or device; aligned left */
	COLUMN_LINK, /* a boolean, as up or down */
	COLUMN_LEVEL, /* a present value */
	COLUMN_COUNT, /* a total, or a rate per second when there is an earlier reading */
	COLUMN_OCTETS, /* as COLUMN_COUNT, but a rate is in bits */
	COLUMN_DERIVED, /* a percentage that `ratio` works out */
};

struct column {
	const char *title;
	const char *member;
	enum column_kind kind;
	const char *rate_title;
	double (*ratio)(const json_t *row);
};

/* Two readings of the same thing. `before` is NULL for totals. */
struct readings {
	const json_t *now;
	const json_t *before;
	double seconds; /* between them */
};

struct readings readings_member(struct readings readings, const char *name);

/* Writes a rate in a few digits, such as 1.25M. */
const char *rate_text(char text[GRID_CELL_SIZE], double rate);

/* A counter's total, or with two readings its rate times `rate_scale`, as rate_text() writes it. */
const char *counter_text(char text[GRID_CELL_SIZE], struct readings object, const char *name,
			 unsigned rate_scale);

/* `rows` is an array or an object of objects. `columns` ends with a NULL title. */
void grid_print(const struct column *columns, struct readings rows);

#endif
