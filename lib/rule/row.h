/* SPDX-License-Identifier: BSD-3-Clause */
/* One rule of a file, gathered from named values. Private to this folder. */
#ifndef RULE_ROW_H
#define RULE_ROW_H

#include "rule/column.h"
#include "rule/reader.h"

#define ROW_TRANSPORTS 3

struct row {
	struct draft draft;
	uint8_t traits; /* of all its columns */
	bool dropped_ports;
	bool unknown_proto; /* to the tool that logged it */
	bool has_vlan_list; /* as Suricata gives a flow's tags, which are no part of its match */
	bool has_verdict; /* the tool's own, in a column named action */
	uint32_t claimed; /* a bit for each field that a member with OF_CONNECTION has named */
	uint32_t listed; /* a bit for each field whose value was a list */

	/*
	 * tshark has columns for each protocol's ports, and the packet's protocol picks among them.
	 */
	unsigned transport_count;
	struct transport {
		uint8_t proto;
		uint8_t given; /* a bit for each port */
		union field_value ports[2];
	} transports[ROW_TRANSPORTS];
};

static inline void
row_start(struct row *row, const struct reader *reader, uint8_t traits)
{
	draft_start(&row->draft, RULE_WHOLE, reader->params->ports);
	row->traits = traits;
	row->dropped_ports = row->unknown_proto = row->has_verdict = row->has_vlan_list = false;
	row->claimed = row->listed = row->transport_count = 0;
}

/* The bit of the field that a column claims for itself alone, or 0. */
static inline uint32_t
column_claim(struct column column)
{
	return column.traits & OF_CONNECTION ? FIELD_BIT(column.field) : 0;
}

/*
 * Fails for a name that is neither known nor to be passed over. `claimed` has the claims of the
 * other columns.
 */
int row_find_column(struct reader *reader, struct span name, uint32_t claimed,
		    struct column *column);

/* The text may be empty, and the column need not be a field. */
int row_set(struct row *row, struct column column, struct span text, struct text_error *error);

/* Completes the rule, which started on `line`, and hands it to the visitor. */
int row_emit(struct row *row, struct reader *reader, uint64_t line);

#endif
