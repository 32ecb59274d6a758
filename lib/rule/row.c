/* SPDX-License-Identifier: BSD-3-Clause */
/* Converts the columns of tshark and of logs of flows to a rule's fields. */
#include "rule/row.h"

#include <netinet/in.h>

#include "containers/bit_mask.h"

#define PORT_FIELDS (FIELD_BIT(FIELD_SPORT) | FIELD_BIT(FIELD_DPORT))
#define LINK_FIELDS (FIELD_BIT(FIELD_MAC) | FIELD_BIT(FIELD_VLAN))

static const enum field_id port_fields[] = {FIELD_SPORT, FIELD_DPORT};

int
row_find_column(struct reader *reader, struct span name, uint32_t claimed, struct column *column)
{
	*column = column_find(name);
	if (reader->params->ignore_unknown && column->field < FIELD_END &&
	    claimed & FIELD_BIT(column->field) & ~column_claim(*column))
		column->field = COLUMN_UNKNOWN;
	/* Loading has no use for these, and another tool's may be written in any way. */
	if (reader->params->ignore_unknown && column->field < FIELD_END &&
	    rule_fields[column->field].role == ROLE_STATUS && column->field != FIELD_LEARNED)
		column->field = COLUMN_COMMENT;
	if (column->field != COLUMN_UNKNOWN && column->field != COLUMN_UNNAMED)
		return 0;
	if (reader->params->ignore_unknown) {
		diagnostics_add_unknown(reader->diagnostics, name);
		return 0;
	}
	return column_refuse(
		name,
		"emomactl --help lists the fields, and its --ignore-unknown passes over others",
		reader->input.error);
}

static int
set_transport_port(struct row *row, struct column column, struct span text,
		   struct text_error *error)
{
	struct transport *transport = row->transports;
	unsigned side = column.field == FIELD_DPORT;

	while (transport < row->transports + row->transport_count &&
	       transport->proto != column.proto)
		transport++;
	if (transport == row->transports + row->transport_count)
		row->transports[row->transport_count++] = (struct transport){.proto = column.proto};
	if (text.length == 0)
		return 0;
	if (transport->given & 1U << side)
		return draft_refuse_repeat(column.field, error);
	transport->given |= 1U << side;
	return field_from_text(column.field, text, NULL, &transport->ports[side], error);
}

static bool
has_portless_proto(const struct draft *draft)
{
	return draft_has(draft, FIELD_PROTO) && !proto_has_ports(draft->values[FIELD_PROTO].number);
}

/* nfdump's and Suricata's names for protocols that go by number here. */
static struct span
logged_proto(struct span name)
{
	static const char *const numbers[][2] = {
		{"ipv6", "41"},	      {"rte6", "43"},	    {"frag6", "44"},
		{"rsvp", "46"},	      {"nohe6", "59"},	    {"opts6", "60"},
		{"eigrp", "88"},      {"ipv6-route", "43"}, {"ipv6-frag", "44"},
		{"ipv6-nonxt", "59"}, {"ipv6-opts", "60"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		if (span_is(name, numbers[i][0]))
			return span_of(numbers[i][1]);
	}
	return name;
}

/* What an AWS security group did to the flow, or one of Zeek's constants. */
static bool
is_verdict(struct span text)
{
	return span_is(text, "accept") || span_is(text, "reject") ||
	       memmem(text.text, text.length, "::", 2) != NULL;
}

static int
set_from_tool(struct row *row, struct column column, struct span text, struct text_error *error)
{
	struct draft *draft = &row->draft;

	text = span_trim(text);
	if (column.traits & OF_DISSECTOR && span_has(text, ',')) {
		text = span_before(text, ','); /* the outermost header's */
		row->listed |= FIELD_BIT(column.field);
	}
	if (column.proto != 0)
		return set_transport_port(row, column, text, error);
	if (text.length == 0)
		return 0;
	if (row->traits & OF_FLOW_LOG) {
		row->unknown_proto |= span_equals(text, "unknown_transport");
		if (span_equals(text, "-") || span_equals(text, "unknown_transport"))
			return 0;
		if (FIELD_BIT(column.field) & PORT_FIELDS && has_portless_proto(draft) &&
		    span_has(text, '.')) {
			row->dropped_ports = true; /* nfdump's TYPE.CODE */
			return 0;
		}
		if (column.field == FIELD_ACTION && is_verdict(text)) {
			row->has_verdict = true;
			return 0;
		}
		if (column.field == FIELD_PROTO)
			text = logged_proto(text);
		if (column.traits & OVERRIDES)
			draft->named &= ~FIELD_BIT(column.field);
	}
	return draft_set(draft, column.field, text, error);
}

int
row_set(struct row *row, struct column column, struct span text, struct text_error *error)
{
	row->traits |= column.traits;
	if (column.field >= FIELD_END)
		return 0;
	return row->traits != 0 ? set_from_tool(row, column, text, error)
				: draft_set(&row->draft, column.field, text, error);
}

/* A rule with a port has its action, and one that drops has no use for a port. */
static void
give_defaults(struct draft *draft, const struct draft *defaults, struct diagnostics *diagnostics)
{
	uint32_t lacking = defaults->given & ~draft->given;

	if (draft_has(draft, FIELD_PORT))
		lacking &= ~FIELD_BIT(FIELD_ACTION);
	if (draft_has(draft, FIELD_ACTION) && draft->values[FIELD_ACTION].number != RULE_OUTPUT)
		lacking &= ~(FIELD_BIT(FIELD_PORT) | FIELD_BIT(FIELD_REVERSE_PORT));
	if (draft_has(draft, FIELD_BOTH) && draft->values[FIELD_BOTH].number == 0)
		lacking &= ~FIELD_BIT(FIELD_REVERSE_PORT);
	FOR_EACH_BIT(id, lacking)
		*draft_give(draft, id) = defaults->values[id];

	diagnostics->settings_offered = defaults->given;
	diagnostics->settings_met |= lacking;
	FOR_EACH_BIT(id, defaults->given & draft->given & ~diagnostics->settings_met) {
		char ours[FIELD_TEXT_SIZE], theirs[FIELD_TEXT_SIZE];

		*field_to_text(ours, id, &defaults->values[id], false) = '\0';
		*field_to_text(theirs, id, &draft->values[id], false) = '\0';
		diagnostics->settings_met |= strcmp(ours, theirs) == 0 ? FIELD_BIT(id) : 0;
	}
}

static void
infer_proto(struct row *row)
{
	unsigned with_ports = 0, proto = 0;

	for (unsigned i = 0; i < row->transport_count; i++) {
		if (row->transports[i].given != 0) {
			with_ports++;
			proto = row->transports[i].proto;
		}
	}
	if (with_ports == 1)
		draft_give(&row->draft, FIELD_PROTO)->number = proto;
}

static bool
names_extension(const struct draft *draft)
{
	uint64_t proto = draft->values[FIELD_PROTO].number;

	return draft_has(draft, FIELD_SRC) && draft->values[FIELD_SRC].ip.size == IP6_SIZE &&
	       (proto == IPPROTO_HOPOPTS || proto == IPPROTO_ROUTING || proto == IPPROTO_DSTOPTS);
}

static void
pick_transport(struct row *row)
{
	struct draft *draft = &row->draft;

	/* With nested headers, the ports may be those of an inner packet. */
	if ((row->listed & ADDRESS_FIELDS) == 0 &&
	    (!draft_has(draft, FIELD_PROTO) || names_extension(draft)))
		infer_proto(row);
	for (unsigned i = 0; i < row->transport_count && draft_has(draft, FIELD_PROTO); i++) {
		const struct transport *transport = &row->transports[i];

		/* A packet with neither port is a fragment, whose ports count as 0. */
		for (unsigned side = 0; side < 2; side++) {
			if (transport->proto == draft->values[FIELD_PROTO].number &&
			    !draft_has(draft, port_fields[side]) &&
			    (transport->given == 0 || transport->given & 1U << side))
				*draft_give(draft, port_fields[side]) = transport->ports[side];
		}
	}
}

/* Logs put ICMP's type and code where the ports go, and Zeek has one name for both ICMPs. */
static void
repair_logged_flow(struct row *row)
{
	struct draft *draft = &row->draft;

	if (!has_portless_proto(draft))
		return;
	FOR_EACH_BIT(id, draft->given & PORT_FIELDS)
		row->dropped_ports |= draft->values[id].number != 0;
	draft->given &= ~PORT_FIELDS;
	if (draft->values[FIELD_PROTO].number == IPPROTO_ICMP && draft_has(draft, FIELD_SRC) &&
	    draft->values[FIELD_SRC].ip.size == IP6_SIZE)
		draft->values[FIELD_PROTO].number = IPPROTO_ICMPV6;
}

/* A notice of Zeek's may be about one host. */
static bool
is_logged_host(const struct row *row, uint32_t given)
{
	uint32_t match = given & (FIELD_BIT(FIELD_KEY_END) - 1);

	return row->traits & OF_FLOW_LOG && match & row->draft.given & ADDRESS_FIELDS &&
	       mask_count(match) == 1 && !row->draft.values[__builtin_ctz(match)].ip.has_length;
}

static bool
lacks_match(const struct row *row, const struct draft *defaults)
{
	uint32_t given = row->draft.given | (defaults != NULL ? defaults->given : 0);

	return (row->traits & (OF_DISSECTOR | OF_FLOW_LOG) &&
		(given & (ADDRESS_FIELDS | FIELD_BIT(FIELD_MAC))) == 0) ||
	       is_logged_host(row, given) ||
	       (row->unknown_proto && !draft_has(&row->draft, FIELD_PROTO));
}

static int
check_lists(const struct row *row, struct text_error *error)
{
	uint32_t listed = row->listed & ~LINK_FIELDS;

	if (row->has_vlan_list &&
	    ((row->traits & OF_FLOW_LOG) == 0 || draft_has(&row->draft, FIELD_MAC)))
		return text_fail(error, "bad_type", "vlan", "takes one value, not a list");
	if (listed == 0 || (listed & ADDRESS_FIELDS) == ADDRESS_FIELDS)
		return 0;
	return text_fail(error, "bad_value", rule_fields[__builtin_ctz(listed)].name,
			 "has a comma, yet the packet has one IP header; give one value");
}

int
row_emit(struct row *row, struct reader *reader, uint64_t line)
{
	if (check_lists(row, reader->input.error) != 0)
		return reader_fault(reader, -EINVAL, line);
	/* A tool may give both the flow and the MAC. The flow is more exact, so it wins. */
	if (row->traits & (OF_DISSECTOR | OF_FLOW_LOG) && row->draft.given & ADDRESS_FIELDS)
		row->draft.given &= ~LINK_FIELDS;
	if (lacks_match(row, reader->params->defaults)) {
		reader->progress->without_match++;
		reader->diagnostics->rows_without_match++;
		return 0;
	}
	if (row->traits & OF_DISSECTOR)
		pick_transport(row);
	if (reader->params->defaults != NULL)
		give_defaults(&row->draft, reader->params->defaults, reader->diagnostics);
	if (row->traits & OF_FLOW_LOG) {
		repair_logged_flow(row);
		reader->diagnostics->dropped_ports += row->dropped_ports;
		reader->diagnostics->verdicts += row->has_verdict;
	}
	return reader_emit(reader, &row->draft, line);
}
