/* SPDX-License-Identifier: BSD-3-Clause */
/* Rule files in CSV: after a header that names the columns, a rule a row. */
#include "rule/csv_header.h"
#include "rule/row.h"

struct sheet {
	struct reader *reader;
	struct csv_header header;
	unsigned summary_rows; /* that are still to come */
};

/* Takes in the lines up to the next quote, for a quoted cell that runs on. */
static bool
extend(const struct text_input *input, struct span *text)
{
	const char *quote = strchr(input->next + text->length, '"');

	if (quote == NULL)
		return false;
	*text = span_between(input->next, strchrnul(quote, '\n'));
	return text->length <= TEXT_LOOKAHEAD;
}

/* Two stray quotes would make the rules between them part of a comment. */
static bool
hides_rule(const struct sheet *sheet, struct span cell)
{
	struct text_error ignored;
	struct csv_row row;

	for (;;) {
		struct span line = span_before(cell, '\n');

		if (csv_split(line, sheet->header.separator, &row, &ignored) == 0 &&
		    row.count >= sheet->header.least_width && may_be_rule(line))
			return true;
		if (line.length == cell.length)
			return false;
		cell = span_after(cell, line.length + 1);
	}
}

/* A last column of comments may have separators of its own, but must not hide a second rule. */
static bool
ends_in_comment(const struct csv_header *header, const struct csv_row *cells)
{
	if (header->least_width == header->width)
		return false;
	for (size_t i = header->width; i < cells->count; i++) {
		if (may_be_rule(cells->cells[i]) ||
		    (i + 1 == 2 * header->width - 1 && cells->cells[i - 1].length != 0))
			return false;
	}
	return true;
}

/* `text` is the line, and grows to be the whole row. */
static int
split_row(const struct sheet *sheet, struct span *text, struct csv_row *row)
{
	const struct csv_header *header = &sheet->header;
	struct text_input *input = &sheet->reader->input;
	struct span line = *text;
	int ret = csv_split(without_trailing_comment(line), header->separator, row, input->error);

	/* In free text, " # " need not start a comment. */
	if (!header->has_text || (ret == 0 && row->count >= header->least_width))
		return ret < 0 ? -EINVAL : 0;
	ret = csv_split(line, header->separator, row, input->error);
	while (ret == CSV_OPEN_QUOTE && extend(input, text))
		ret = csv_split(without_trailing_comment(*text), header->separator, row,
				input->error);
	for (size_t i = 0; ret == 0 && text->length > line.length && i < row->count; i++) {
		if (hides_rule(sheet, row->cells[i]))
			ret = text_fail(input->error, "syntax", NULL,
					"a quote is not closed before the next rule");
	}
	if (ret < 0)
		*text = line;
	return ret < 0 ? -EINVAL : 0;
}

static int
read_cells(const struct sheet *sheet, const struct csv_row *cells, struct row *row)
{
	const struct csv_header *header = &sheet->header;
	struct text_error *error = sheet->reader->input.error;
	size_t count = ends_in_comment(header, cells) ? header->least_width : cells->count;

	/* Nothing says which cell is the missing one, or that the file was not cut short. */
	if (cells->count < header->least_width)
		return text_fail(
			error, "syntax", NULL,
			"the row ends at column %zu of %zu; keep the separators of empty cells",
			cells->count, header->width);

	for (size_t i = 0; i < count; i++) {
		struct span cell = cells->cells[i];
		int ret = 0;

		if (i < header->width && header->columns[i].field != COLUMN_UNNAMED) {
			if (cell.length != 0 || header->columns[i].proto != 0)
				ret = row_set(row, header->columns[i], cell, error);
		} else if (cell.length != 0 &&
			   (i >= header->width || !sheet->reader->params->ignore_unknown)) {
			ret = text_fail(error, "unknown_field", NULL,
					"\"%s\" is in column %zu, which has no name in the header",
					SPAN_SHOWN(cell), i + 1);
		}
		if (ret < 0)
			return ret;
	}
	return 0;
}

/* nfdump ends with "Summary", a row of names and a row of totals. */
static bool
is_log_trailer(struct sheet *sheet, struct span line, const struct csv_row *cells)
{
	const struct span *word = cells->cells;

	if (sheet->summary_rows != 0) {
		sheet->summary_rows--;
		return !may_be_rule(line);
	}
	if ((sheet->header.traits & OF_FLOW_LOG) == 0 || cells->filled != 1)
		return false;
	while (word->length == 0)
		word++;
	if (span_is(*word, "summary"))
		sheet->summary_rows = 2;
	return sheet->summary_rows != 0 || span_is(*word, "no matching flows") ||
	       span_is(*word, "no matched flows");
}

static bool
opens_with_text(const struct csv_header *header)
{
	return header->columns[0].field == COLUMN_COMMENT ||
	       header->columns[0].field == COLUMN_UNKNOWN;
}

static int
check_comment(const struct sheet *sheet, struct span line)
{
	struct text_input *input = &sheet->reader->input;
	struct csv_row cells;

	if (!opens_with_text(&sheet->header) ||
	    csv_split(line, sheet->header.separator, &cells, input->error) < 0 ||
	    cells.count < sheet->header.least_width || !may_be_rule(line))
		return 0;
	text_error_set(
		input->error, "syntax", NULL,
		"this may be a comment, or a rule whose first cell starts like one; delete the line, or put that cell in quotes");
	return reader_fault(sheet->reader, -EINVAL, input->line);
}

static int
read_row(struct sheet *sheet, struct span *text)
{
	struct reader *reader = sheet->reader;
	struct csv_row cells;
	struct row row;

	if (is_comment(*text))
		return check_comment(sheet, *text);

	int ret = split_row(sheet, text, &cells);

	/* A spreadsheet saves a blank row as bare separators, and may put a comment in quotes. */
	if (ret == 0 &&
	    (cells.filled == 0 || (is_comment(cells.cells[0]) && !is_zeek_header(*text) &&
				   !opens_with_text(&sheet->header))))
		return 0;
	if (ret == 0 && is_log_trailer(sheet, *text, &cells))
		return 0;
	row_start(&row, reader, sheet->header.traits);
	ret = ret ?: read_cells(sheet, &cells, &row);
	if (ret == 0) {
		bool only_a_remark = row.draft.given == 0 && row.traits == 0 && !may_be_rule(*text);

		return only_a_remark ? 0 : row_emit(&row, reader, reader->input.line);
	}
	/* Files joined end to end bring their headers along. */
	if (is_csv_header(without_trailing_comment(*text)))
		return csv_header_read(reader, without_trailing_comment(*text), &sheet->header);
	return reader_fault(reader, ret, reader->input.line);
}

int
read_csv_rules(struct reader *reader)
{
	struct text_input *input = &reader->input;
	struct sheet sheet = {.reader = reader};
	struct span text;
	int ret = csv_header_find(reader, &sheet.header);

	if (ret < 0)
		return ret;

	uint64_t rules_before = reader->progress->rules;

	text_input_take_line(input);
	while ((ret = text_input_peek_line(input, &text)) > 0 &&
	       (ret = read_row(&sheet, &text)) == 0) {
		const char *end = text.text + text.length;

		do
			text_input_take_line(input);
		while (input->next < end);
	}
	/* One word is too little to show that a file means no rules. */
	if (ret == 0 && sheet.header.is_doubtful && reader->progress->rules == rules_before &&
	    reader->diagnostics->errors == 0)
		return text_fail(input->error, "syntax", NULL,
				 "there is a header of one field, and no rule");
	return ret;
}
