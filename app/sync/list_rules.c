/* SPDX-License-Identifier: BSD-3-Clause */
/* list: writes the rules in etcd in a form that loads again. */
#include <stdlib.h>

#include "sync/range.h"

struct listing {
	struct fleet *fleet;
	bool has_faults;
};

static int
print_entry(const struct entry *entry, void *context)
{
	struct listing *listing = context;
	struct fleet *fleet = listing->fleet;
	struct invocation *call = fleet->call;
	char text[RULE_TEXT_SIZE];
	struct fleet_rule found;
	struct span match;

	if (!fleet_key_is(fleet, entry->key, KEY_RULES, &match))
		return 0;
	fleet->names.count = 0;
	if (layout_read(match, entry->value, &fleet->any_ports, &found, &call->error) < 0) {
		fleet_blame_key(&call->error, entry->key);
		print_error(&call->error);
		listing->has_faults = true;
		return 0;
	}

	struct rule_status status = {.time_left = layout_time_left(found.deadline),
				     .has_time_left = found.deadline != 0};

	if ((status.has_time_left && status.time_left == 0) ||
	    (call->table != NULL && strcmp(call->table, table_name(found.rule.table)) != 0))
		return 0;
	found.rule.hard_timeout = found.rule.hard_timeout ?: status.time_left;
	status.has_no_counts = true;
	rule_format_named(text, call->list_form, &found.rule, &status, &fleet->any_ports);
	puts(text);
	return 0;
}

int
fleet_list(struct fleet *fleet)
{
	struct listing listing = {fleet, false};
	char header[RULE_TEXT_SIZE];
	int64_t revision;
	bool written;
	int ret = fleet_read_format(fleet, &written, &revision);

	if (ret == 0 && fleet->call->list_form == RULE_AS_CSV) {
		rule_format_csv_header(header);
		puts(header);
	}
	if (ret == 0)
		ret = range_walk(fleet, revision, print_entry, &listing);
	return ret == 0 && listing.has_faults ? EXIT_FAILURE : ret;
}
