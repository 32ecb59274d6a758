/* SPDX-License-Identifier: BSD-3-Clause */
/* Lines, comments and finished rules: the steps common to the file formats. */
#include "rule/reader.h"

int
reader_emit(struct reader *reader, const struct draft *draft, uint64_t line)
{
	struct rule_file_progress *progress = reader->progress;
	struct rule_status status;
	struct rule rule;
	int ret = draft_to_rule(draft, &rule, &status, reader->input.error);

	progress->line = line;
	progress->bytes_read = reader->input.bytes_read;
	if (ret == 0 && status.learned) {
		progress->learned++;
		return 0;
	}
	if (ret == 0)
		ret = reader->params->visit(&rule, reader->params->context, reader->input.error);
	if (ret < 0) {
		reader->input.line = line;
		return ret;
	}
	progress->rules++;
	return 0;
}

static bool
starts_with(struct span text, const char *start)
{
	return text.length >= strlen(start) && memcmp(text.text, start, strlen(start)) == 0;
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
	if (!starts_with(text, "#"))
		return starts_with(text, "//");
	for (size_t i = 0; i < ARRAY_SIZE(failed_formulas); i++)
		if (starts_with(text, failed_formulas[i]))
			return false;
	return true;
}

/* A trailing comment's '#' has a space on both sides, which no spreadsheet's "####" has. */
static struct span
without_trailing_comment(struct span line)
{
	const char *end = line.text + line.length;

	for (const char *c = line.text; (c = memchr(c, '#', end - c)) != NULL; c++)
		if (c > line.text && (c[-1] == ' ' || c[-1] == '\t') && c + 1 < end && c[1] == ' ')
			return span_between(line.text, c - 1);
	return line;
}

int
reader_peek_line(struct reader *reader, struct span *line)
{
	int ret;

	while ((ret = text_input_peek_line(&reader->input, line)) > 0) {
		if (span_trim(*line).length > 0 && !is_comment(*line)) {
			*line = without_trailing_comment(*line);
			break;
		}
		text_input_take_line(&reader->input);
	}
	return ret;
}
