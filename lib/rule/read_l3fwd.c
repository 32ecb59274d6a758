/* SPDX-License-Identifier: BSD-3-Clause */
/* The exact-match rule files of DPDK's l3fwd example. */
#include "rule/row.h"

#define LINE_FORM "R<dst> <src> <dport> <sport> <proto> <port>"

static const enum field_id columns[] = {
	FIELD_DST, FIELD_SRC, FIELD_DPORT, FIELD_SPORT, FIELD_PROTO, FIELD_PORT,
};

static int
read_words(struct span line, struct draft *draft, struct text_error *error)
{
	if (!l3fwd_take_lead(&line))
		return text_fail(error, "syntax", NULL, "expected " LINE_FORM ", found: %s",
				 SPAN_SHOWN(line));

	for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
		struct span word = span_next_word(&line);

		if (word.length == 0)
			return text_fail(error, "missing_field", rule_fields[columns[i]].name,
					 "missing; a line is " LINE_FORM);

		int ret = draft_set(draft, columns[i], word, error);

		if (ret < 0)
			return ret;
	}
	line = span_trim(line);
	if (line.length > 0 && !is_comment(line))
		return text_fail(error, "syntax", NULL, "text after " LINE_FORM ": %s",
				 SPAN_SHOWN(line));
	return 0;
}

int
read_l3fwd_line(struct reader *reader, struct span line)
{
	struct row row;

	row_start(&row, reader, 0);

	int ret = read_words(line, &row.draft, reader->input.error);

	return ret == 0 ? row_emit(&row, reader, reader->input.line)
			: reader_fault(reader, ret, reader->input.line);
}
