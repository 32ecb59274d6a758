/* SPDX-License-Identifier: BSD-3-Clause */
/* Rule files in CSV: perhaps a title, then a header that names the columns, then a rule a row. */
#include "rule/reader.h"
#include "text/csv.h"

#define MAX_TITLE_LINES 20
#define UNNAMED FIELD_END

static const char separators[] = {',', ';', '\t', '|', ' '};

struct header {
	char separator;
	size_t known; /* cells that name a field */
	size_t width; /* up to the last named column */
	uint8_t fields[CSV_MAX_CELLS]; /* enum field_id, or UNNAMED */
};

static size_t
count_field_names(const struct csv_row *row)
{
	size_t known = 0;

	for (size_t i = 0; i < row->count; i++)
		known += field_find(row->cells[i], NULL) >= 0;
	return known;
}

/* Picks the separator under which the line names the most fields. */
static void
guess_separator(struct span line, struct header *header)
{
	struct text_error ignored;
	struct csv_row row;

	*header = (struct header){.separator = separators[0]};
	for (size_t i = 0; i < ARRAY_SIZE(separators); i++) {
		if (csv_split(line, separators[i], &row, &ignored) < 0)
			continue;

		size_t known = count_field_names(&row);
		/* A title's sentence may well have "MAC" and "port" among its words. */
		bool prose = separators[i] == ' ' && known < row.filled;

		if (known > header->known && !prose)
			*header = (struct header){.separator = separators[i], .known = known};
	}
}

static int
read_header(struct span line, struct header *header, struct text_error *error)
{
	struct csv_row row;
	struct draft names;
	int ret = csv_split(line, header->separator, &row, error);

	draft_start(&names, RULE_WHOLE, NULL);
	header->width = 0;
	for (size_t i = 0; ret == 0 && i < row.count; i++) {
		header->fields[i] = UNNAMED;
		if (row.cells[i].length == 0)
			continue;

		int id = field_find(row.cells[i], error);

		if (id < 0)
			return id;
		header->fields[i] = id;
		header->width = i + 1;
		ret = draft_set(&names, id, span_of(""), error);
	}
	return ret;
}

static bool
is_address(struct span text)
{
	struct text_error ignored;
	union field_value value;

	return ip_from_text(text, &value.ip, &ignored) == 0 ||
	       mac_from_text(text, value.mac, &ignored) == 0;
}

/* Passing over a rule as if it were a title would lose it without a word. */
static bool
may_be_rule(struct span line)
{
	struct text_error ignored;
	struct csv_row row;

	if (is_l3fwd_line(line) || span_has(line, '{'))
		return true;
	for (size_t i = 0; i < ARRAY_SIZE(separators); i++) {
		if (csv_split(line, separators[i], &row, &ignored) < 0)
			continue;

		size_t addresses = 0;

		for (size_t cell = 0; cell < row.count; cell++)
			addresses += is_address(row.cells[cell]);
		/* One address inside a sentence is a title's. */
		if (separators[i] == ' ' ? addresses > 1 || is_address(row.cells[0])
					 : addresses > 0)
			return true;
	}
	return false;
}

/* Until a header turns up, the reader's error holds the best account of why there is none. */
static int
find_header(struct reader *reader, struct header *header)
{
	struct text_input *input = &reader->input;
	uint64_t blamed_line = input->line;
	struct span line;
	int ret = 0;

	text_error_set(input->error, "syntax", NULL,
		       "expected a rule in JSON, an l3fwd rule, or a CSV header such as "
		       "proto,src,sport,dst,dport,port");
	for (int titles = 0;
	     titles <= MAX_TITLE_LINES && (ret = reader_peek_line(reader, &line)) > 0; titles++) {
		guess_separator(line, header);
		if (header->known >= 2)
			return read_header(line, header, input->error);
		if (may_be_rule(line))
			break;
		if (header->known == 1 && read_header(line, header, input->error) < 0)
			blamed_line = input->line;
		text_input_take_line(input);
	}
	if (ret < 0)
		return ret;
	input->line = blamed_line;
	return -EINVAL;
}

static int
read_cells(const struct header *header, const struct csv_row *row, struct draft *draft,
	   struct text_error *error)
{
	/* Nothing says which cell is the missing one, or that the file was not cut short. */
	if (row->count < header->width)
		return text_fail(
			error, "syntax", NULL,
			"the row ends at column %zu of %zu; keep the separators of empty cells",
			row->count, header->width);

	for (size_t i = 0; i < row->count; i++) {
		if (row->cells[i].length == 0)
			continue;
		if (i >= header->width || header->fields[i] == UNNAMED)
			return text_fail(error, "unknown_field", NULL,
					 "\"%s\" is in column %zu, which has no name in the header",
					 SPAN_SHOWN(row->cells[i]), i + 1);

		int ret = draft_set(draft, header->fields[i], row->cells[i], error);

		if (ret < 0)
			return ret;
	}
	return 0;
}

static int
read_row(struct reader *reader, struct header *header, struct span line)
{
	struct text_error *error = reader->input.error;
	struct csv_row row;
	struct draft draft;
	int ret = csv_split(line, header->separator, &row, error);

	/* A spreadsheet saves a blank row as bare separators, and may put a comment in quotes. */
	if (ret < 0 || row.filled == 0 || is_comment(row.cells[0]))
		return ret;
	reader_start_rule(reader, &draft);
	ret = read_cells(header, &row, &draft, error);
	if (ret == 0)
		return reader_emit(reader, &draft, reader->input.line);
	/* Files joined end to end bring their headers along. */
	if (row.filled >= 2 && count_field_names(&row) == row.filled)
		return read_header(line, header, error);
	return ret;
}

int
read_csv_rules(struct reader *reader)
{
	struct header header;
	struct span line;
	int ret = find_header(reader, &header);

	while (ret == 0) {
		text_input_take_line(&reader->input);
		ret = reader_peek_line(reader, &line);
		if (ret <= 0)
			break;
		ret = read_row(reader, &header, line);
	}
	return ret;
}
