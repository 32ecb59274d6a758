/* SPDX-License-Identifier: BSD-3-Clause */
/* Recognises comments, headers and the first line of each format. */
#include "rule/line_kind.h"

#include "rule/column.h"
#include "rule/may_be_rule.h"

#define FLOW_FIELD_COUNT 5

bool
is_zeek_header(struct span line)
{
	return span_starts_with(line, "#fields") &&
	       memmem(line.text, line.length, "id.orig_h", strlen("id.orig_h")) != NULL;
}

int
split_names(struct span line, char separator, struct csv_row *row, struct text_error *error)
{
	if (is_zeek_header(line))
		line = span_after(line, strlen("#fields") + 1);
	return csv_split(line, separator, row, error) < 0 ? -EINVAL : 0;
}

size_t
guess_separator(struct span line, char *separator)
{
	static const char separators[] = {',', ';', '\t', '|', ' '};
	struct text_error ignored;
	struct csv_row row;
	size_t most = 0;

	*separator = separators[0];
	for (size_t i = 0; i < ARRAY_SIZE(separators); i++) {
		size_t fields = 0, known = 0, port_names = 0;

		if (split_names(line, separators[i], &row, &ignored) < 0)
			continue;
		for (size_t cell = 0; cell < row.count; cell++) {
			struct column column = column_find(row.cells[cell]);

			fields += column.field < FIELD_END;
			known += column.field < FIELD_END || column.field == COLUMN_COMMENT;
			port_names +=
				(column.field == FIELD_SPORT || column.field == FIELD_DPORT) &&
				field_find(row.cells[cell]) < 0;
		}

		/*
		 * A title's sentence may well have "MAC" and "port" among its words, but hardly a
		 * whole flow's names with "srcport" and "dstport".
		 */
		bool prose = separators[i] == ' ' && known < row.filled &&
			     (port_names < 2 || fields < FLOW_FIELD_COUNT);

		if (fields > most && !prose) {
			most = fields;
			*separator = separators[i];
		}
	}
	return most;
}

bool
is_csv_header(struct span line)
{
	return guess_separator(line, &(char){0}) >= 2 && !may_be_rule(line);
}

bool
is_comment(struct span text)
{
	/* A spreadsheet writes these for a formula that failed. Such a row is a broken rule. */
	static const char *const failed_formulas[] = {
		"#N/A",	 "#REF!",  "#VALUE!", "#NAME?",	 "#DIV/0!",
		"#NUM!", "#NULL!", "#SPILL!", "#ERROR!",
	};

	text = span_trim(text);
	if (!span_starts_with(text, "#"))
		return span_starts_with(text, "//");
	for (size_t i = 0; i < ARRAY_SIZE(failed_formulas); i++)
		if (span_starts_with(text, failed_formulas[i]))
			return false;
	if (text.length > 1 && strchr(",;\t", text.text[1]) != NULL && is_csv_header(text))
		return false;
	return !is_zeek_header(text);
}

/* A trailing comment's '#' has a space on both sides, which no spreadsheet's "####" has. */
struct span
without_trailing_comment(struct span line)
{
	const char *end = line.text + line.length, *counted = line.text;
	bool quoted = false;

	for (const char *c = line.text; (c = memchr(c, '#', end - c)) != NULL; counted = c++) {
		quoted ^= span_count(span_between(counted, c), '"') % 2;
		if (!quoted && c > line.text && (c[-1] == ' ' || c[-1] == '\t') && c + 1 < end &&
		    c[1] == ' ')
			return span_between(line.text, c - 1);
	}
	return line;
}

/* Whether the line is a name=value rule, and not a spreadsheet's "sep=;" or a title. */
bool
is_words_line(struct span line)
{
	struct span word = span_next_word(&line);

	if (!span_has(word, '='))
		return false;
	for (; word.length != 0; word = span_next_word(&line)) {
		if (is_match_word(word))
			return true;
	}
	return false;
}
