/* SPDX-License-Identifier: BSD-3-Clause */
/* Connections as `conntrack -L`, `conntrack -E` and /proc/net/nf_conntrack show them. */
#include "rule/row.h"
#include "text/value.h"

/* As in "[1767225600.1] [NEW] ipv4 2 tcp 6 120 SYN_SENT". */
#define MAX_LEADING_WORDS 10

/*
 * Passes the words before the first "src=", and finds the protocol's number among them: it is the
 * last number that follows a name.
 */
static bool
take_lead(struct span *line, struct span *proto)
{
	bool after_name = false;

	*proto = (struct span){0};
	for (int i = 0; i < MAX_LEADING_WORDS; i++) {
		struct span rest = *line, word = span_next_word(&rest);

		if (word.length == 0 || span_has(word, '=') || span_has(word, '"'))
			return proto->length != 0 && span_starts_with(word, "src=");
		if (after_name && is_digit(word.text[0]))
			*proto = word;
		after_name = word.text[0] >= 'a' && word.text[0] <= 'z';
		*line = rest;
	}
	return false;
}

/* Each connection is shown in both directions. */
bool
is_conntrack_line(struct span line)
{
	struct span proto, word;
	unsigned directions = 0;

	if (!take_lead(&line, &proto))
		return false;
	while ((word = span_next_word(&line)).length != 0)
		directions += span_starts_with(word, "src=");
	return directions == 2;
}

/* Reads the originator's direction, which comes first. */
static int
read_connection(struct span line, struct row *row, struct text_error *error)
{
	struct span proto, word;

	if (!is_conntrack_line(line))
		return text_fail(error, "syntax", NULL,
				 "expected a connection as conntrack shows it, found: %s",
				 SPAN_SHOWN(span_trim(line)));
	take_lead(&line, &proto);

	int ret = draft_set(&row->draft, FIELD_PROTO, proto, error);

	while (ret == 0 && (word = span_next_word(&line)).length != 0) {
		struct span name = span_before(word, '=');
		int id = field_find(name);

		if (id == FIELD_SRC && row->draft.named & FIELD_BIT(id))
			break;
		row->dropped_ports |= span_equals(name, "type");
		if (id >= 0 && id < FIELD_KEY_END && name.length < word.length)
			ret = draft_set(&row->draft, id, span_after(word, name.length + 1), error);
	}
	return ret;
}

int
read_conntrack_line(struct reader *reader, struct span line)
{
	struct row row;

	if (span_starts_with(span_trim(line), "conntrack v")) /* its closing count */
		return 0;
	row_start(&row, reader, OF_FLOW_LOG);

	int ret = read_connection(line, &row, reader->input.error);

	return ret == 0 ? row_emit(&row, reader, reader->input.line)
			: reader_fault(reader, ret, reader->input.line);
}
