/* SPDX-License-Identifier: BSD-3-Clause */
/* The messages for a rule that the store has no place for. */
#include "fwd/store/refusal.h"

#include <stdio.h>

static void
explain_port(const struct rule *rule, uint64_t port_mask, struct text_error *error)
{
	char list[PORTS_MAX * sizeof("63, ")] = "";
	size_t length = 0;
	uint16_t port;
	const char *field = rule_stray_port(rule, port_mask, &port);

	for (unsigned id = 0; id < PORTS_MAX; id++) {
		if (port_mask >> id & 1)
			length += sprintf(list + length, "%s%u", length != 0 ? ", " : "", id);
	}
	text_error_set(error, "unknown_port", field, "there is no port %u; the ports are %s", port,
		       list);
}

enum refusal
refusal_of_shortage(int shortage)
{
	if (shortage == SHORT_OF_NOTHING)
		return REFUSAL_NONE;
	if (shortage == SHORT_OF_RECORDS)
		return REFUSAL_RECORDS_FULL;
	return shortage == SHORT_OF_ACTIONS ? REFUSAL_ACTIONS_FULL : REFUSAL_TABLE_FULL;
}

void
refusal_explain(enum refusal refusal, const struct rule *rule, const struct room *limits,
		uint64_t port_mask, struct text_error *error)
{
	if (refusal == REFUSAL_UNKNOWN_PORT)
		explain_port(rule, port_mask, error);
	else if (refusal == REFUSAL_NO_MEMORY)
		text_out_of_memory(error);
	else if (refusal == REFUSAL_NO_TABLE_MEMORY)
		text_error_set(error, "table_full", NULL,
			       "table %s is full, and there is no memory for it to grow",
			       table_name(rule->table));
	else if (refusal == REFUSAL_NO_CELL && rule_host_bits(rule) != 0)
		text_error_set(error, "table_full", NULL,
			       "there is no room for more prefixes in table %s; delete some",
			       table_name(rule->table));
	else if (refusal == REFUSAL_NO_CELL)
		text_error_set(
			error, "table_full", NULL,
			"both of this rule's buckets in table %s are full; make the table a little larger, with emomactl resize or --capacity",
			table_name(rule->table));
	else
		room_refuse(refusal == REFUSAL_RECORDS_FULL   ? SHORT_OF_RECORDS
			    : refusal == REFUSAL_ACTIONS_FULL ? SHORT_OF_ACTIONS
							      : rule->table,
			    limits, error);
}
