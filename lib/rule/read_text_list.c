/* SPDX-License-Identifier: BSD-3-Clause */
/* Lists with an entry a line, alone or in one column of a table. */
#include "rule/address_list.h"
#include "rule/list_layout.h"
#include "text/value.h"

#define MAX_TITLE_LINES 20
#define HEADER_SIZE 512

struct sheet {
	struct reader *reader;
	struct list_layout layout;
	unsigned titles;
	bool begun; /* the titles are over */
	char header[HEADER_SIZE]; /* the last of them */
};

static int
read_length(struct span cell, struct list_entry *entry, struct text_error *error)
{
	char prefix[2 * IP_TEXT_SIZE];

	snprintf(prefix, sizeof(prefix), "%s/%.*s", IP_SHOWN(&entry->first), (int)cell.length,
		 cell.text);
	return list_entry_from_text(span_of(prefix), entry, error);
}

static int
read_cells(const struct list_layout *layout, struct span line, struct list_entry *entry,
	   struct text_error *error)
{
	size_t needed = layout->column + 1 + (layout->sequel != SEQUEL_NOTHING);
	struct list_entry last;
	struct csv_row row;

	if (csv_split(line, layout->separator, &row, error) != 0)
		return -EINVAL;
	if (row.count < needed || row.cells[needed - 1].length == 0)
		return text_fail(error, "missing_field", NULL,
				 "expected an address in column %zu, found: %s", needed,
				 SPAN_SHOWN(line));
	if (list_entry_from_text(list_cell_text(row.cells[layout->column]), entry, error) != 0)
		return -EINVAL;
	if (layout->sequel == SEQUEL_NOTHING)
		return 0;

	struct span sequel = list_cell_text(row.cells[needed - 1]);

	if (layout->sequel == SEQUEL_LENGTH)
		return read_length(sequel, entry, error);
	return list_entry_from_text(sequel, &last, error) ?: entry_extend(entry, &last, error);
}

/* Any separator will do here, so that lists of different forms can be joined end to end. */
static int
read_first_cell(const struct list_layout *layout, struct span line, struct list_entry *entry,
		struct text_error *error)
{
	struct span rest = line, text = list_cell_text(entry_take_text(&rest));

	if (text.length == 0 || span_starts_with(line, "="))
		return read_cells(layout, line, entry, error);
	if (list_entry_from_text(text, entry, error) != 0)
		return -EINVAL;
	/* A second address would be lost without a word. A table's later columns may have any. */
	while (rest.length != 0 && rest.text[0] != '#') {
		rest = span_after(rest, strchr(",;|\"", rest.text[0]) != NULL);

		struct span word = entry_take_text(&rest);

		if (starts_with_entry(word) &&
		    (word.length != text.length || memcmp(word.text, text.text, text.length) != 0))
			return text_fail(
				error, "conflicting_fields", NULL,
				"there are two addresses; give each a line, or for a range write FIRST-LAST");
		if (!layout->bare)
			break;
	}
	return 0;
}

static int
read_row(const struct list_layout *layout, struct span line, struct list_entry *entry,
	 struct text_error *error)
{
	struct span text;

	if (list_line_is_bare(line, &text) &&
	    (layout->sequel == SEQUEL_NOTHING || span_has(text, '-') || span_has(text, '/')))
		return list_entry_from_text(text, entry, error);
	if (layout->column == 0 && layout->sequel == SEQUEL_NOTHING)
		return read_first_cell(layout, line, entry, error);
	return read_cells(layout, line, entry, error);
}

static bool
may_be_entry(const struct list_layout *layout, struct span line)
{
	struct text_error ignored;
	struct span rest = line, first = entry_take_text(&rest);
	struct csv_row row;

	if (layout->column == 0)
		return first.length != 0 &&
		       (is_like_entry(first) ||
			(is_digit(first.text[0]) && span_trim(rest).length == 0) ||
			first.text[0] == '!');
	return csv_split(line, layout->separator, &row, &ignored) == 0 &&
	       row.count > layout->column && is_like_entry(row.cells[layout->column]);
}

/* For a line that has no entry. Files that are joined end to end bring their headers along. */
static bool
take_title(struct sheet *sheet, struct span line)
{
	if (sheet->begun || sheet->titles++ == MAX_TITLE_LINES ||
	    may_be_entry(&sheet->layout, line))
		return sheet->begun && span_equals(line, sheet->header);
	snprintf(sheet->header, sizeof(sheet->header), "%.*s", (int)line.length, line.text);
	if (span_has(line, '.') && (sheet->layout.bare || may_be_rule(line)))
		READER_WARN(sheet->reader, "passed over as a title: %s", SPAN_SHOWN(line));
	return true;
}

/* 192.0.2.0/2 is what a download leaves of 192.0.2.0/24 if it stops one byte early. */
static int
check_last_line(const struct text_input *input, struct span line, struct list_entry entry)
{
	if (line.text + line.length != input->end || !ip_clear_host_bits(&entry.first))
		return 0;
	return text_fail(input->error, "syntax", NULL,
			 "the file seems to be cut off, as it ends in the middle of a line: %s",
			 SPAN_SHOWN(line));
}

static int
read_line(struct sheet *sheet, struct span line)
{
	struct reader *reader = sheet->reader;
	struct text_input *input = &reader->input;
	struct list_entry entry;

	if (span_starts_with(span_trim(line), "<"))
		return text_fail(input->error, "syntax", NULL,
				 "this is an HTML page, not a list; the download may have failed");

	int ret = read_row(&sheet->layout, line, &entry, input->error);

	if (ret != 0 && take_title(sheet, line))
		return 0;
	if (ret == 0 && !sheet->begun && sheet->layout.all_networks)
		READER_WARN(
			reader,
			"these look like networks, but have no lengths, so each is taken as one address");
	sheet->begun = true;
	ret = ret ?: check_last_line(input, line, entry);
	return ret == 0 ? address_list_add(reader, entry) : reader_fault(reader, ret, input->line);
}

int
read_text_list(struct reader *reader)
{
	struct text_input *input = &reader->input;
	struct sheet sheet = {.reader = reader};
	struct span line;
	int ret = text_input_fill(input);

	if (ret == 0 && *input->next != '<')
		ret = list_layout_find(input->next, &sheet.layout, input->error);
	while (ret == 0 && (ret = text_input_peek_line(input, &line)) > 0) {
		ret = list_line_is_void(line) ? 0 : read_line(&sheet, line);
		if (ret == 0)
			text_input_take_line(input);
	}
	return ret;
}
