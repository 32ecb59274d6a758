/* SPDX-License-Identifier: BSD-3-Clause */
/* Rule files of name=value words, a rule a line, as emomactl takes and prints them. */
#include "rule/row.h"

/* A value in double quotes may have spaces. */
static struct span
next_word(struct span *rest)
{
	struct span word = span_next_word(rest);
	const char *open = memmem(word.text, word.length, "=\"", 2),
		   *end = rest->text + rest->length;
	const char *close = open != NULL ? memchr(open + 2, '"', end - (open + 2)) : NULL;

	if (close == NULL || close < word.text + word.length)
		return word;
	*rest = span_between(close + 1, end);
	return span_between(word.text, close + 1);
}

static struct span
unquoted(struct span value)
{
	bool quoted =
		value.length > 2 && value.text[0] == '"' && value.text[value.length - 1] == '"';

	return quoted ? (struct span){value.text + 1, value.length - 2} : value;
}

static int
read_word(struct reader *reader, struct row *row, struct span word)
{
	struct text_error *error = reader->input.error;
	struct span name = span_before(word, '='), value;
	struct column column;

	if (name.length == word.length && field_find(name) < 0)
		return draft_refuse_word(word, error);

	int ret = row_find_column(reader, name, 0, &column);

	if (ret < 0 || column.field >= FIELD_END)
		return ret;
	return draft_value_of_word(column.field, word, &value, error)
		       ?: row_set(row, column, unquoted(value), error);
}

int
read_words_line(struct reader *reader, struct span line)
{
	struct text_input *input = &reader->input;
	struct span rest = line, word;
	struct row row;
	int ret = 0;

	row_start(&row, reader, 0);
	while (ret == 0 && (word = next_word(&rest)).length != 0)
		ret = read_word(reader, &row, word);
	if (ret == 0)
		return row_emit(&row, reader, input->line);
	if (!is_csv_header(line))
		return reader_fault(reader, ret, input->line);

	unsigned long long header_line = input->line;

	input->line = reader->first_line;
	return text_fail(
		input->error, "syntax", NULL,
		"a name=value rule stands above the CSV header on line %llu; make it a row, or give it a file of its own",
		header_line);
}
