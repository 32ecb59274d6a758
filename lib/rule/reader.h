/* SPDX-License-Identifier: BSD-3-Clause */
/* What the readers of the three file formats share. Private to this folder. */
#ifndef RULE_READER_H
#define RULE_READER_H

#include "rule/draft.h"
#include "rule/rule_file.h"
#include "text/input.h"

/* After a failure, input.line is the line at fault. */
struct reader {
	struct text_input input;
	const struct rule_file_params *params;
	struct rule_file_progress *progress;
};

static inline void
reader_start_rule(const struct reader *reader, struct draft *draft)
{
	draft_start(draft, RULE_WHOLE, reader->params->ports);
}

/* Hands the visitor a rule that started on `line`. */
int reader_emit(struct reader *reader, const struct draft *draft, uint64_t line);

/*
 * Like text_input_peek_line(), after passing blank and comment lines. Cuts off a trailing comment.
 */
int reader_peek_line(struct reader *reader, struct span *line);

/* Whether the text, once trimmed, starts with a comment. */
bool is_comment(struct span text);

bool is_l3fwd_line(struct span line);

/* Each reads to the end of the file. */
int read_json_rules(struct reader *reader);
int read_csv_rules(struct reader *reader);
int read_l3fwd_rules(struct reader *reader);

#endif
