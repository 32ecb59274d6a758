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

static void
advise_on_port(const struct reader *reader, struct text_error *error)
{
	size_t length = strlen(error->message);

	snprintf(error->message + length, sizeof(error->message) - length,
		 ". %s the rule, or start the forwarder with that port",
		 reader->is_l3fwd ? "l3fwd would skip this line; here, delete" : "Correct");
}

int
reader_visit(struct reader *reader, const struct rule *rule, bool *refused)
{
	struct rule_file_progress *progress = reader->progress;
	struct text_error *error = reader->input.error;
	int ret = reader->params->visit(rule, reader->params->context, error);

	*refused = ret < 0;
	if (ret < 0) {
		bool next_may_pass = strcmp(error->reason, "unknown_port") == 0;

		if (next_may_pass)
			advise_on_port(reader, error);
		reader_fault(reader, ret, progress->place.line);
		reader->diagnostics->enough |= !next_may_pass;
		return reader->diagnostics->enough ? ret : 0;
	}
	diagnostics_add_rule(reader->diagnostics, rule, progress->place);
	progress->rules++;
	return 0;
}

/* A flow's row whose other cells are empty must not become a rule for all of an address. */
static int
check_lone_address(const struct draft *draft, struct text_error *error)
{
	uint32_t match = draft->given & (FIELD_BIT(FIELD_KEY_END) - 1);
	enum field_id id = draft_has(draft, FIELD_SRC) ? FIELD_SRC : FIELD_DST;

	if (match != FIELD_BIT(id) || draft->values[id].ip.has_length)
		return 0;
	return text_fail(
		error, "missing_field", "proto",
		"missing; a flow rule needs proto, src and dst. To match all packets with this %s, write %s/%u, or load the file with --as %s",
		rule_fields[id].name, IP_SHOWN(&draft->values[id].ip), draft->values[id].ip.length,
		rule_fields[id].name);
}

int
reader_emit(struct reader *reader, const struct draft *draft, uint64_t line)
{
	struct rule_file_progress *progress = reader->progress;
	struct text_error *error = reader->input.error;
	struct rule_status status;
	struct rule rule, reverse;
	int ret = check_lone_address(draft, error) ?: draft_to_rule(draft, &rule, &status, error);

	if (ret < 0)
		return reader_fault(reader, ret, line);
	progress->place.line = line;
	progress->bytes_read = reader->input.bytes_read;
	if (status.learned) {
		progress->learned++;
		return 0;
	}

	bool two = rule_split(&rule, &reverse), refused;

	ret = reader_visit(reader, &rule, &refused);
	return two && !refused ? reader_visit(reader, &reverse, &refused) : ret;
}

void
reader_clear_host_bits(struct reader *reader, struct ip_address *prefix)
{
	struct ip_address given = *prefix;

	if (ip_clear_host_bits(prefix))
		READER_WARN(reader, "%s has bits set beyond its length, and is taken as %s",
			    IP_SHOWN(&given), IP_SHOWN(prefix));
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
