/* SPDX-License-Identifier: BSD-3-Clause */
/* A header is a line that names two fields. Lines above it are skipped unless they may be rules. */
#include "rule/csv_header.h"

#include "rule/list_entry.h"
#include "rule/row.h"

#define MAX_TITLE_LINES 20
#define TITLE_SIZE 256

struct title {
	uint64_t line;
	char text[TITLE_SIZE];
};

static int
add_column(struct reader *reader, struct span name, struct csv_header *header, size_t index,
	   uint32_t claimed, uint32_t *named)
{
	struct column *column = &header->columns[index];
	int ret = row_find_column(reader, name, claimed, column);

	header->width = index + 1;
	header->traits |= column->traits;
	header->has_text |= column->field >= FIELD_END;
	if (column->field != COLUMN_COMMENT)
		header->least_width = header->width;
	if (ret < 0 || column->field >= FIELD_END || column->traits & (OF_DISSECTOR | OVERRIDES))
		return ret;
	if (*named & FIELD_BIT(column->field))
		return draft_refuse_repeat(column->field, reader->input.error);
	*named |= FIELD_BIT(column->field);
	return 0;
}

int
csv_header_read(struct reader *reader, struct span line, struct csv_header *header)
{
	struct csv_row row;
	uint32_t named = 0, claimed = 0;

	*header = (struct csv_header){0};
	guess_separator(line, &header->separator);

	int ret = split_names(line, header->separator, &row, reader->input.error);

	for (size_t i = 0; ret == 0 && i < row.count; i++)
		claimed |= column_claim(column_find(row.cells[i]));
	for (size_t i = 0; ret == 0 && i < row.count; i++) {
		header->columns[i].field = COLUMN_UNNAMED;
		if (row.cells[i].length != 0)
			ret = add_column(reader, row.cells[i], header, i, claimed, &named);
	}
	return ret;
}

static int
refuse_line(struct span line, bool like_rule, struct text_error *error)
{
	line = span_trim(line);
	return text_fail(
		error, "syntax", NULL,
		"expected a rule in JSON, in name=value words or in l3fwd's form, or a CSV header such as proto,src,sport,dst,dport,port%s; found: %s",
		starts_with_entry(line)
			? " (for a list of addresses, give emomactl --as src or --as dst)"
		: like_rule ? " (a title that looks like a rule needs a # before it)"
			    : "",
		SPAN_SHOWN(line));
}

/* Now that the columns are known: a title with values that suit them may be a mistyped row. */
static int
check_title(struct reader *reader, const struct csv_header *header, const struct title *title)
{
	struct text_error ignored;
	union field_value value;
	struct csv_row row;
	size_t fitting = 0;

	if (csv_split(span_of(title->text), header->separator, &row, &ignored) < 0 ||
	    row.filled < 2)
		return 0;
	for (size_t i = 0; i < row.count && i < header->width; i++) {
		enum field_id field = header->columns[i].field;

		fitting += field < FIELD_END && row.cells[i].length != 0 &&
			   field_from_text(field, row.cells[i], NULL, &value, &ignored) == 0;
	}
	if (fitting == 1)
		diagnostics_add_title(
			reader->diagnostics, span_of(title->text),
			(struct rule_place){title->line, reader->progress->place.file});
	return fitting < 2
		       ? 0
		       : reader_fault(reader,
				      refuse_line(span_of(title->text), true, reader->input.error),
				      title->line);
}

static int
check_titles(struct reader *reader, const struct csv_header *header, const struct title titles[],
	     int count)
{
	int ret = 0;

	for (int i = 0; i < count && ret == 0; i++)
		ret = check_title(reader, header, &titles[i]);
	return ret;
}

/* Other tools' names for fields, such as "Source" and "Output", are common words in titles. */
static bool
has_our_names(struct span line, char separator)
{
	struct text_error ignored;
	struct csv_row row;
	size_t ours = 0;

	if (split_names(line, separator, &row, &ignored) < 0)
		return false;
	for (size_t i = 0; i < row.count; i++)
		ours += field_find(row.cells[i]) >= 0;
	return ours >= 2;
}

/* Until a header turns up, the reader's error holds the best account of why there is none. */
int
csv_header_find(struct reader *reader, struct csv_header *header)
{
	struct text_input *input = &reader->input;
	struct title titles[MAX_TITLE_LINES + 1];
	uint64_t blamed_line = input->line;
	bool nearly_found = false;
	struct span line;
	int ret = 0;

	for (int count = 0; count <= MAX_TITLE_LINES && (ret = reader_peek_line(reader, &line)) > 0;
	     count++) {
		size_t fields = guess_separator(line, &header->separator);
		bool like_rule = fields < 2 && may_be_rule(line);

		if (count == 0 || (like_rule && !nearly_found)) {
			refuse_line(line, like_rule, input->error);
			blamed_line = input->line;
		}
		if (like_rule)
			break;
		if (fields != 0 && csv_header_read(reader, line, header) < 0) {
			blamed_line = input->line;
			nearly_found = true;
			if (has_our_names(line, header->separator) || may_be_rule(line))
				break;
		} else if (fields >= 2 || (fields == 1 && reader->params->defaults != NULL)) {
			header->is_doubtful =
				fields == 1; /* a list of MACs, say, with the rest given for all */
			return check_titles(reader, header, titles, count);
		}
		titles[count].line = input->line;
		snprintf(titles[count].text, TITLE_SIZE, "%.*s", (int)line.length, line.text);
		text_input_take_line(input);
	}
	if (ret < 0)
		return ret;
	input->line = blamed_line;
	return -EINVAL;
}
