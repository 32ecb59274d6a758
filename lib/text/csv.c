/* SPDX-License-Identifier: BSD-3-Clause */
/* CSV as spreadsheets write it and people edit it. */
#include "text/csv.h"

/* Passes spaces, but not a tab that separates cells. */
static struct span
skip_padding(struct span text, char separator)
{
	size_t size;

	if (text.length == 0 || is_visible_ascii(text.text[0]))
		return text;
	while ((size = span_space_size(text)) != 0 && (separator != '\t' || text.text[0] != '\t'))
		text = span_after(text, size);
	return text;
}

static int
take_quoted(struct span *rest, char separator, struct span *cell, struct text_error *error)
{
	size_t i = 1;

	for (; i < rest->length; i++) {
		if (rest->text[i] != '"')
			continue;
		if (i + 1 == rest->length || rest->text[i + 1] != '"')
			break;
		i++;
	}
	if (i >= rest->length)
		return text_fail_with(CSV_OPEN_QUOTE, error, "syntax", NULL,
				      "a quote is not closed on this line");
	*cell = (struct span){rest->text + 1, i - 1};
	*rest = span_after(*rest, i + 1);
	if (separator == ' ')
		return 0;

	*rest = skip_padding(*rest, separator);
	if (rest->length > 0 && rest->text[0] != separator)
		return text_fail(error, "syntax", NULL, "text after a closing quote: %s",
				 SPAN_SHOWN(*rest));
	return 0;
}

/* Leaves `rest` at the separator that follows the cell, or empty. */
static int
take_cell(struct span *rest, char separator, struct span *cell, struct text_error *error)
{
	*rest = skip_padding(*rest, separator);
	if (rest->length > 0 && rest->text[0] == '"')
		return take_quoted(rest, separator, cell, error);
	if (separator == ' ') {
		*cell = span_next_word(rest);
		return 0;
	}

	*cell = span_before(*rest, separator);
	*rest = span_after(*rest, cell->length);
	return 0;
}

int
csv_split(struct span line, char separator, struct csv_row *row, struct text_error *error)
{
	struct span rest = separator == ' ' ? span_trim(line) : line;

	row->count = row->filled = 0;
	for (;;) {
		struct span cell;
		int ret = take_cell(&rest, separator, &cell, error);

		if (ret < 0)
			return ret;
		cell = span_trim(cell);
		row->filled += cell.length > 0;
		if (row->count < CSV_MAX_CELLS)
			row->cells[row->count++] = cell;
		else if (cell.length > 0)
			return text_fail(error, "syntax", NULL, "the row has over %d cells",
					 CSV_MAX_CELLS);
		if (rest.length == 0)
			return 0;
		if (separator != ' ')
			rest = span_after(rest, 1);
	}
}
