/* SPDX-License-Identifier: BSD-3-Clause */
/* Lists with an entry a line, alone or in one column of a table. */
#include "rule/address_list.h"
#include "rule/list_dialect.h"
#include "rule/list_layout.h"
#include "text/value.h"

#define MAX_TITLE_LINES 20
#define HEADER_SIZE 512

struct sheet {
	struct reader *reader;
	const struct list_dialect *dialect; /* or NULL, and then there is a layout */
	struct list_layout layout;
	unsigned titles;
	bool begun; /* the titles are over */
	bool in_note; /* a row has left a quoted cell open */
	bool allows; /* the first row does */
	char header[HEADER_SIZE]; /* the last of them */
};

static struct span
cell_at(const struct csv_row *row, size_t column)
{
	return column < row->count ? list_cell_text(row->cells[column]) : span_of("");
}

static int
read_cells(const struct list_layout *layout, struct span line, struct list_entry *entry,
	   struct text_error *error)
{
	struct span text, sequel;
	struct list_entry last;
	struct csv_row row;

	if (csv_split(line, layout->separator, &row, error) != 0)
		return -EINVAL;
	text = cell_at(&row, layout->column);
	if (text.length == 0)
		return text_fail(error, "missing_field", NULL,
				 "expected an address in column %zu, found: %s", layout->column + 1,
				 SPAN_SHOWN(line));
	if (list_entry_from_text(text, entry, error) != 0)
		return -EINVAL;
	if (layout->sequel == SEQUEL_NOTHING)
		return 0;
	sequel = cell_at(&row, layout->sequel_column);
	if (layout->sequel == SEQUEL_LENGTH)
		return entry_set_length(entry, sequel, error);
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

/* As nginx's "allow 192.0.2.7;" does, or iptables' "-j ACCEPT". */
static bool
allows(const struct list_layout *layout, struct span line)
{
	if (layout->separator != ' ' || layout->column == 0)
		return false;
	line = span_before(line, '#');
	for (struct span word; (word = span_next_word(&line)).length != 0;) {
		if (span_is(word, "allow") || span_is(word, "accept") || span_is(word, "permit"))
			return true;
	}
	return false;
}

static void
begin_rows(struct sheet *sheet, struct span line)
{
	sheet->begun = true;
	sheet->allows = allows(&sheet->layout, line);
	if (sheet->layout.networks)
		READER_WARN(
			sheet->reader,
			"these look like networks, but have no lengths, so each is taken as one address");
	if (sheet->layout.strays)
		READER_WARN(sheet->reader,
			    "only column %zu is read, though others have addresses too",
			    sheet->layout.column + 1);
}

/* Returns 1 with an entry, 0 for a title, or a negative errno. */
static int
read_sheet_line(struct sheet *sheet, struct span line, struct list_entry *entry)
{
	struct text_error *error = sheet->reader->input.error;
	int ret = read_row(&sheet->layout, line, entry, error);
	bool odd = !sheet->layout.bare && span_count(line, '"') % 2 != 0;

	/* A spreadsheet's note may span lines. None that may hold an entry is passed over as such.
	 */
	if (ret != 0 && sheet->in_note && !may_be_entry(&sheet->layout, line)) {
		sheet->in_note = !odd;
		return 0;
	}
	if (ret != 0 && odd)
		ret = read_row(&sheet->layout,
			       span_between(line.text, memrchr(line.text, '"', line.length)), entry,
			       error);
	sheet->in_note = ret == 0 && odd;
	if (ret != 0 && take_title(sheet, line))
		return 0;
	if (!sheet->begun)
		begin_rows(sheet, line);
	if (ret == 0 && allows(&sheet->layout, line) != sheet->allows)
		return text_fail(
			error, "conflicting_fields", NULL,
			"some lines allow and some do not; move those that allow to a file for --except");
	return ret ?: 1;
}

/* In a table with semicolons, a row whose first cell is empty looks like a comment. */
static bool
is_void(const struct list_layout *layout, struct span line)
{
	struct text_error ignored;

	return list_line_is_void(line) &&
	       !(layout->separator == ';' && layout->column != 0 && span_starts_with(line, ";") &&
		 read_cells(layout, line, &(struct list_entry){0}, &ignored) == 0);
}

static bool
is_markup(struct span line)
{
	return span_starts_with(span_trim(line), "<") &&
	       !list_line_is_bare(line, &(struct span){0});
}

static int
read_line(struct sheet *sheet, struct span line)
{
	struct reader *reader = sheet->reader;
	struct text_input *input = &reader->input;
	struct list_entry entry;

	if (is_markup(line))
		return text_fail(input->error, "syntax", NULL,
				 "this is an HTML page, not a list; the download may have failed");

	int ret = sheet->dialect != NULL
			  ? list_dialect_read(sheet->dialect, line, &entry, input->error)
			  : read_sheet_line(sheet, line, &entry);

	if (ret < 0)
		return reader_fault(reader, ret, input->line);
	return ret == 0 ? 0 : address_list_add_line(reader, line, entry);
}

static int
find_form(struct sheet *sheet, const char *text, struct text_error *error)
{
	if (is_markup(list_take_line(&(const char *){text})))
		return 0;
	sheet->dialect = list_dialect_find(text);
	if (sheet->dialect == NULL)
		return list_layout_find(text, &sheet->layout, error);
	return sheet->dialect->refusal != NULL
		       ? text_fail(error, "syntax", NULL, "%s", sheet->dialect->refusal)
		       : 0;
}

int
read_text_list(struct reader *reader)
{
	struct text_input *input = &reader->input;
	struct sheet sheet = {.reader = reader};
	struct span line;
	int ret = text_input_fill(input) ?: find_form(&sheet, input->next, input->error);

	while (ret == 0 && (ret = text_input_peek_line(input, &line)) > 0) {
		ret = is_void(&sheet.layout, line) ? 0 : read_line(&sheet, line);
		if (ret == 0)
			text_input_take_line(input);
	}
	return ret;
}
