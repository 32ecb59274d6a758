/* SPDX-License-Identifier: BSD-3-Clause */
/* Lines, comments and finished rules: the steps common to the file formats. */
#include "rule/reader.h"

int
reader_fault(struct reader *reader, int code, uint64_t line)
{
	struct rule_place place = {line, reader->progress->place.file};

	return diagnostics_add_error(reader->diagnostics, code, reader->input.error, place) ? 0
											    : code;
}

static int
visit(struct reader *reader, const struct rule *rule, bool *refused)
{
	struct rule_file_progress *progress = reader->progress;
	struct text_error *error = reader->input.error;
	int ret = reader->params->visit(rule, reader->params->context, error);

	*refused = ret < 0;
	if (ret < 0) {
		bool next_may_pass = strcmp(error->reason, "unknown_port") == 0;

		reader_fault(reader, ret, progress->place.line);
		reader->diagnostics->enough |= !next_may_pass;
		return reader->diagnostics->enough ? ret : 0;
	}
	diagnostics_add_rule(reader->diagnostics, rule, progress->place);
	progress->rules++;
	return 0;
}

int
reader_emit(struct reader *reader, const struct draft *draft, uint64_t line)
{
	struct rule_file_progress *progress = reader->progress;
	struct text_error *error = reader->input.error;
	struct rule_status status;
	struct rule rule, reverse;
	int ret = draft_to_rule(draft, &rule, &status, error);

	if (ret < 0)
		return reader_fault(reader, ret, line);
	progress->place.line = line;
	progress->bytes_read = reader->input.bytes_read;
	if (status.learned) {
		progress->learned++;
		return 0;
	}

	bool two = rule_split(&rule, &reverse), refused;

	ret = visit(reader, &rule, &refused);
	return two && !refused ? visit(reader, &reverse, &refused) : ret;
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
