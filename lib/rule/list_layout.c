/* SPDX-License-Identifier: BSD-3-Clause */
/* Splits a sample of rows with each separator, and counts the addresses in each column. */
#include "rule/list_layout.h"

#include "text/value.h"

#define SAMPLE_ROWS 200
/* Fewer networks in a row could be chance. */
#define TELLING_ROWS 4
/* An error message may name the client and the server. */
#define MESSAGE_ROWS 2

struct census {
	char separator;
	unsigned rows; /* that have an entry under this separator */
	unsigned bare, networks;
	unsigned entries[CSV_MAX_CELLS];
	unsigned most, columns; /* the highest of those, and how many have entries in most rows */
	unsigned length_column; /* the one that a title calls a length, counted from 1; or 0 */
	struct span header, first_row;
	struct span complaint; /* a line that sounds like a server's refusal */
};

static const char *const complaints[] = {"error",  "denied",	   "forbidden", "unauthori",
					 "limit",  "too many",	   "exceeded",	"try again",
					 "banned", "been blocked", NULL};

struct span
list_take_line(const char **text)
{
	struct span line = span_between(*text, strchrnul(*text, '\n'));

	*text += line.length + (line.text[line.length] == '\n');
	return line;
}

bool
list_line_is_void(struct span line)
{
	size_t at = 0;

	line = span_trim(line);
	if (line.length == 0 || is_digit(line.text[0]))
		return line.length == 0;
	while (at < line.length && strchr("\",;\t ", line.text[at]) != NULL)
		at++;
	if (at == line.length)
		return true;
	line = span_after(line, line.text[0] == '"');
	/* ";192.0.2.1" is commented out, but ";192.0.2.1;" would be a row with an empty cell. */
	return line.text[0] == '#' || span_starts_with(line, "//") || span_equals(line, "!") ||
	       (span_starts_with(line, "! ") && !starts_with_entry(span_after(line, 1))) ||
	       (line.text[0] == ';' &&
		(span_count(line, ';') == 1 || !starts_with_entry(span_after(line, 1))));
}

static bool
is_remark(struct span rest)
{
	return rest.length == 0 || rest.text[0] == '#' || span_starts_with(rest, "//") ||
	       (rest.text[0] == ';' && !starts_with_entry(span_after(rest, 1)));
}

bool
list_line_is_bare(struct span line, struct span *entry)
{
	struct span rest = line;
	const char *colon = memrchr(line.text, ':', line.length);

	*entry = entry_take_text(&rest);

	bool alone = is_like_entry(*entry) && is_remark(span_trim(rest));

	/* The P2P format is NAME:FIRST-LAST, and the name may hold anything, even an address. */
	if (colon != NULL && (!alone || colon < rest.text)) {
		rest = span_between(colon + 1, line.text + line.length);

		struct span range = entry_take_text(&rest);

		if (rest.length == 0 && span_has(range, '-') &&
		    span_count(range, '.') == 2 * (IP4_SIZE - 1)) {
			*entry = range;
			return true;
		}
	}
	return alone || (is_like_entry(*entry) && span_has(*entry, '-'));
}

struct span
list_cell_text(struct span cell)
{
	struct span rest = cell;

	/* ="192.0.2.1" and '192.0.2.1 keep a spreadsheet from reading a number. */
	while (rest.length != 0 && strchr("='\"", rest.text[0]) != NULL)
		rest = span_after(rest, 1);
	while (rest.length != 0 && strchr("'\"", rest.text[rest.length - 1]) != NULL)
		rest.length--;

	struct span text = entry_take_text(&rest);

	return is_remark(span_trim(rest)) ? text : cell;
}

static bool
read_cell(struct span cell, struct list_entry *entry)
{
	struct text_error ignored;

	return list_entry_from_text(list_cell_text(cell), entry, &ignored) == 0;
}

static void
split(struct span line, char separator, struct csv_row *row)
{
	struct text_error ignored;

	row->count = row->filled = 1;
	if (!list_line_is_bare(line, row->cells) && csv_split(line, separator, row, &ignored) != 0)
		row->count = 0;
}

/* Returns whether the row has an entry. One that it repeats, as a host's name may, counts once. */
static bool
count_row(struct census *census, struct span line)
{
	struct span first = span_of("");
	struct list_entry entry;
	struct csv_row row;

	split(line, census->separator, &row);
	for (size_t i = 0; i < row.count; i++) {
		struct span cell = row.cells[i];

		if (census->separator == ' ' && first.length != 0 && is_remark(cell))
			break;
		if (!read_cell(cell, &entry) || (cell.length == first.length &&
						 memcmp(cell.text, first.text, cell.length) == 0))
			continue;
		census->entries[i]++;
		census->networks += first.length == 0 && entry_is_address(&entry) &&
				    entry.first.size == IP4_SIZE &&
				    entry.first.bytes[IP4_SIZE - 1] == 0;
		first = first.length == 0 ? cell : first;
	}
	census->bare += first.length != 0 && row.filled == 1;
	return first.length != 0;
}

static void
count_title(struct census *census, struct span line)
{
	struct csv_row names;

	line = span_trim(line);
	census->header = span_after(line, span_starts_with(line, "#"));
	split(census->header, census->separator, &names);
	for (size_t i = 0; i < names.count; i++) {
		if (names.count > 1 && names_length(names.cells[i]))
			census->length_column = i + 1;
	}
}

static void
take_census(struct census *census, const char *text)
{
	for (unsigned lines = 0; *text != '\0' && lines < SAMPLE_ROWS;) {
		struct span line = list_take_line(&text);
		bool is_void = list_line_is_void(line);

		lines += !is_void;
		if (!is_void && mentions(line, complaints))
			census->complaint = line;
		if (!is_void && count_row(census, line))
			census->first_row = census->rows++ == 0 ? line : census->first_row;
		else if (census->rows == 0 && span_trim(line).length > 1)
			count_title(census, line);
	}
	for (size_t i = 0; i < CSV_MAX_CELLS; i++) {
		census->most =
			census->entries[i] > census->most ? census->entries[i] : census->most;
		census->columns += 2 * census->entries[i] > census->rows;
	}
}

/* A whole /24 or more, or a prefix of four or more. The two hosts of a flow are seldom either. */
static bool
is_block(const struct ip_address *first, const struct ip_address *last)
{
	struct ip_address network = *last;
	unsigned differing = 0, end = first->size - 1;

	for (unsigned i = 0; i < first->size; i++)
		differing += __builtin_popcount(first->bytes[i] ^ last->bytes[i]);
	network.length -= differing;
	ip_clear_host_bits(&network);
	return (first->bytes[end] == 0 && last->bytes[end] == UINT8_MAX) ||
	       (differing >= 2 && memcmp(network.bytes, first->bytes, first->size) == 0);
}

static enum list_sequel
find_sequel(const struct census *census, size_t column, size_t *sequel_column)
{
	struct list_entry first, second;
	struct csv_row names, row;
	struct text_error ignored;

	split(census->header, census->separator, &names);
	split(census->first_row, census->separator, &row);
	if (row.count <= column || !read_cell(row.cells[column], &first) ||
	    !entry_is_address(&first))
		return SEQUEL_NOTHING;
	*sequel_column = column + 1;
	if (row.count <= column + 1 || !read_cell(row.cells[column + 1], &second)) {
		/* A word in a title that is a sentence names no column. */
		if (census->length_column == 0 || census->length_column == column + 1 ||
		    (census->separator == ' ' && names.count != row.count))
			return SEQUEL_NOTHING;
		*sequel_column = census->length_column - 1;
		return SEQUEL_LENGTH;
	}
	if (ip_mask_length(&second.first) >= CHAR_BIT)
		return SEQUEL_LENGTH;
	if (names.count > column + 1 && names_range(names.cells[column], names.cells[column + 1]))
		return SEQUEL_LAST;
	return entry_extend(&first, &second, &ignored) == 0 && is_block(&first.first, &first.last)
		       ? SEQUEL_LAST
		       : SEQUEL_NOTHING;
}

/* Some files have a column of addresses, and are no lists. */
static int
check_impostors(const struct census *census, size_t column, struct text_error *error)
{
	struct span rest = census->first_row, address = span_next_word(&rest);
	struct span name = span_next_word(&rest);

	if ((span_equals(address, "0.0.0.0") || span_equals(address, "127.0.0.1")) &&
	    !is_remark(name) && !is_like_entry(name) &&
	    (span_has(name, '.') || span_is(name, "localhost")))
		return text_fail(error, "syntax", NULL,
				 "this is a hosts file, which lists names and not addresses");
	/* Such as "Your address 192.0.2.1 has made too many requests". */
	if (census->separator == ' ' && column != 0 && census->rows == 1)
		return text_fail(error, "syntax", NULL,
				 "this is a sentence with an address in it, not a list: %s",
				 SPAN_SHOWN(census->first_row));
	if (census->rows <= MESSAGE_ROWS && census->bare == 0 && census->complaint.length != 0)
		return text_fail(error, "syntax", NULL,
				 "this seems to be a server's error message, not a list: %s",
				 SPAN_SHOWN(census->complaint));
	return 0;
}

int
list_layout_find(const char *text, struct list_layout *layout, struct text_error *error)
{
	struct census best = {0};

	for (const char *separator = "\t,;| "; *separator != '\0'; separator++) {
		struct census census = {.separator = *separator, .header = span_of("")};

		take_census(&census, text);
		if (best.separator == '\0' || census.most > best.most ||
		    (census.most == best.most &&
		     (census.columns > best.columns ||
		      (census.columns == best.columns && census.length_column != 0 &&
		       best.length_column == 0))))
			best = census;
	}
	*layout = (struct list_layout){best.separator, .bare = 2 * best.bare >= best.rows};
	if (best.rows == 0)
		return 0;
	while (best.columns != 0 ? 2 * best.entries[layout->column] <= best.rows
				 : best.entries[layout->column] != best.most)
		layout->column++;
	layout->sequel = find_sequel(&best, layout->column, &layout->sequel_column);
	layout->networks = layout->sequel == SEQUEL_NOTHING && best.networks >= TELLING_ROWS &&
			   2 * best.networks > best.rows;

	unsigned others = 0;

	for (size_t i = 0; i < CSV_MAX_CELLS; i++) {
		if (i == layout->column ||
		    (layout->sequel != SEQUEL_NOTHING && i == layout->sequel_column))
			continue;
		layout->strays |= best.entries[i] != 0 && !layout->bare;
		/* Words do not keep to their columns, so any may be the one that is meant. */
		others += 2 * best.entries[i] > best.rows ||
			  (best.entries[i] != 0 && best.separator == ' ' && layout->column != 0);
	}
	if (others != 0)
		return text_fail(
			error, "conflicting_fields", NULL,
			"%u columns hold addresses, and a list has one; keep that one, or for ranges write FIRST-LAST or name the columns first and last; found: %s",
			others + 1, SPAN_SHOWN(best.first_row));
	return check_impostors(&best, layout->column, error);
}
