/* SPDX-License-Identifier: BSD-3-Clause */
/* Pages through rule.list. */
#include "cli/listing.h"

#include <string.h>

#include "rule/rule_parse.h"
#include "text/json_cursor.h"

#define PAGE_RULES 16384

struct listing {
	struct client *client;
	listing_visit_fn *visit;
	void *context;
	bool times;
};

/* Building a json_t for each rule would take most of a listing's time. */
static int
visit_plain_rule(const char **at, void *context)
{
	const struct listing *listing = context;
	struct rule_status status;
	struct text_error ignored;
	struct rule rule;

	if (rule_from_json_text(at, RULE_WHOLE, &listed_ports, &rule, &status, &ignored) != 0)
		return 0;
	return listing->visit(&rule, &status, listing->context) ?: 1;
}

static int
visit_other_rules(const struct listing *listing, const json_t *rules)
{
	struct rule_status status;
	struct rule rule;
	int ret = 0;

	for (size_t i = 0; ret == 0 && i < json_array_size(rules); i++) {
		ret = rule_from_json(json_array_get(rules, i), RULE_WHOLE, &listed_ports, &rule,
				     &status, listing->client->error);
		if (ret < 0)
			text_error_locate(listing->client->error, "a rule from the forwarder", 0);
		else
			ret = listing->visit(&rule, &status, listing->context);
	}
	return ret;
}

/* Replaces *cursor, a reference or NULL, with that of the next page. */
static int
visit_page(struct listing *listing, const char *table, json_t **cursor)
{
	json_t *params = json_pack("{ss*so*si so*}", "table", table, "cursor", *cursor, "limit",
				   PAGE_RULES, "times", listing->times ? json_true() : NULL);
	json_t *page = NULL;
	char *line;

	*cursor = NULL;
	if (params == NULL)
		return text_out_of_memory(listing->client->error);

	int ret = client_send_json(listing->client, "rule.list", params);

	if (ret == 0)
		ret = client_read_line(listing->client, &line);
	if (ret == 0)
		ret = json_cut_items(line, "\"rules\"", visit_plain_rule, listing);
	if (ret == 0)
		ret = client_parse_reply(listing->client, line, &page);
	if (ret == 0)
		ret = visit_other_rules(listing, json_object_get(page, "rules"));
	if (ret == 0 && !json_is_null(json_object_get(page, "cursor")))
		*cursor = json_incref(json_object_get(page, "cursor"));
	json_decref(page);
	return ret;
}

int
listing_walk(struct client *client, const char *table, bool times, listing_visit_fn *visit,
	     void *context)
{
	struct listing listing = {client, visit, context, times};
	json_t *cursor = NULL;
	int ret = visit_page(&listing, table, &cursor);

	if (client->lacks_times) {
		listing.times = false;
		ret = visit_page(&listing, table, &cursor);
	}
	while (cursor != NULL)
		ret = visit_page(&listing, table, &cursor);
	return ret;
}
