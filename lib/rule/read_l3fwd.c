/* SPDX-License-Identifier: BSD-3-Clause */
/* The rule files of DPDK's l3fwd example, for exact matches and for routes. */
#include "rule/row.h"

struct line_form {
	const char *text;
	size_t count;
	enum field_id columns[6];
};

static const struct line_form exact = {
	"R<dst> <src> <dport> <sport> <proto> <port>",
	6,
	{FIELD_DST, FIELD_SRC, FIELD_DPORT, FIELD_SPORT, FIELD_PROTO, FIELD_PORT}};
static const struct line_form route = {"R<dst>/<length> <port>", 2, {FIELD_DST, FIELD_PORT}};

static bool
is_route(struct span line)
{
	struct span dst = span_next_word(&line), next = span_next_word(&line);

	return span_has(dst, '/') && !span_has(next, '.') && !span_has(next, ':');
}

static int
read_words(struct reader *reader, struct span line, struct draft *draft)
{
	struct text_error *error = reader->input.error;

	if (!l3fwd_take_lead(&line))
		return text_fail(error, "syntax", NULL, "expected %s or %s, found: %s", exact.text,
				 route.text, SPAN_SHOWN(line));

	const struct line_form *form = is_route(line) ? &route : &exact;

	for (size_t i = 0; i < form->count; i++) {
		struct span word = span_next_word(&line);

		if (word.length == 0)
			return text_fail(error, "missing_field", rule_fields[form->columns[i]].name,
					 "missing; a line is %s", form->text);

		int ret = draft_set(draft, form->columns[i], word, error);

		if (ret < 0)
			return ret;
	}
	line = span_trim(line);
	if (line.length > 0 && !is_comment(line))
		return text_fail(error, "syntax", NULL, "text after %s: %s", form->text,
				 SPAN_SHOWN(line));
	/* l3fwd clears them too. */
	if (form == &route)
		reader_clear_host_bits(reader, &draft->values[FIELD_DST].ip);
	return 0;
}

int
read_l3fwd_line(struct reader *reader, struct span line)
{
	struct row row;

	row_start(&row, reader, 0);

	int ret = read_words(reader, line, &row.draft);

	return ret == 0 ? row_emit(&row, reader, reader->input.line)
			: reader_fault(reader, ret, reader->input.line);
}
