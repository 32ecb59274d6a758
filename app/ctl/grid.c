/* SPDX-License-Identifier: BSD-3-Clause */
/* Lays out the tables of emomactl stats. */
#include "ctl/grid.h"

#include <string.h>

#include "cli/client.h"
#include "text/span.h"

#define GAP "  "

struct layout {
	const struct column *columns;
	int widths[GRID_MAX_COLUMNS];
	bool measuring; /* the first pass finds the widths, and the second prints */
};

struct readings
readings_member(struct readings readings, const char *name)
{
	return (struct readings){json_object_get(readings.now, name),
				 json_object_get(readings.before, name), readings.seconds};
}

const char *
rate_text(char text[GRID_CELL_SIZE], double rate)
{
	static const char *const prefixes[] = {"", "k", "M", "G", "T"};
	size_t prefix = 0;

	for (; rate >= 999.5 && prefix + 1 < ARRAY_SIZE(prefixes); prefix++)
		rate /= 1000;
	snprintf(text, GRID_CELL_SIZE, "%.*f%s", prefix > 0 ? 2 : rate > 0 && rate < 10, rate,
		 prefixes[prefix]);
	return text;
}

const char *
counter_text(char text[GRID_CELL_SIZE], struct readings object, const char *name,
	     unsigned rate_scale)
{
	long long now = member_integer(object.now, name);

	if (object.before != NULL)
		return rate_text(text, (double)(now - member_integer(object.before, name)) *
					       rate_scale / object.seconds);
	snprintf(text, GRID_CELL_SIZE, "%lld", now);
	return text;
}

static const char *
cell_text(char text[GRID_CELL_SIZE], const struct column *column, struct readings row,
	  const char *row_name)
{
	const json_t *value =
		column->member != NULL ? json_object_get(row.now, column->member) : NULL;

	switch (column->kind) {
	case COLUMN_COUNT:
		return counter_text(text, row, column->member, 1);
	case COLUMN_OCTETS:
		return counter_text(text, row, column->member, BITS_PER_BYTE);
	case COLUMN_PORT_NAME:
		return text_printable(text, GRID_CELL_SIZE, port_title(row.now),
				      strlen(port_title(row.now)));
	case COLUMN_LINK:
		return json_is_true(value) ? "up" : "down";
	case COLUMN_DERIVED:
		snprintf(text, GRID_CELL_SIZE, "%.1f%%", 100 * column->ratio(row.now));
		return text;
	case COLUMN_LABEL:
	case COLUMN_LEVEL:
		break;
	}
	if (column->member == NULL)
		return row_name;
	if (json_is_string(value))
		return text_printable(text, GRID_CELL_SIZE, json_string_value(value),
				      json_string_length(value));
	snprintf(text, GRID_CELL_SIZE, "%lld", (long long)json_integer_value(value));
	return text;
}

static void
put_cell(struct layout *layout, size_t index, const char *text)
{
	const struct column *column = &layout->columns[index];
	bool left = column->kind == COLUMN_LABEL || column->kind == COLUMN_PORT_NAME ||
		    column->kind == COLUMN_LINK;
	int *width = &layout->widths[index];

	if (!layout->measuring)
		printf("%*s%s", left ? -*width : *width, text,
		       column[1].title != NULL ? GAP : "\n");
	else if ((int)strlen(text) > *width)
		*width = strlen(text);
}

static void
put_row(struct layout *layout, struct readings row, const char *name)
{
	char text[GRID_CELL_SIZE];

	for (size_t i = 0; layout->columns[i].title != NULL; i++)
		put_cell(layout, i, cell_text(text, &layout->columns[i], row, name));
}

static void
put_grid(struct layout *layout, struct readings rows)
{
	json_t *by_name = (json_t *)rows.now;

	for (size_t i = 0; layout->columns[i].title != NULL; i++) {
		const struct column *column = &layout->columns[i];
		bool rate = rows.before != NULL && column->rate_title != NULL;

		put_cell(layout, i, rate ? column->rate_title : column->title);
	}
	for (size_t i = 0; i < json_array_size(rows.now); i++)
		put_row(layout,
			(struct readings){json_array_get(rows.now, i),
					  json_array_get(rows.before, i), rows.seconds},
			"");
	for (void *at = json_object_iter(by_name); at != NULL;
	     at = json_object_iter_next(by_name, at))
		put_row(layout, readings_member(rows, json_object_iter_key(at)),
			json_object_iter_key(at));
}

void
grid_print(const struct column *columns, struct readings rows)
{
	struct layout layout = {columns, .measuring = true};

	put_grid(&layout, rows);
	layout.measuring = false;
	put_grid(&layout, rows);
}
