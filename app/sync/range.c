/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads a range of keys in pages, all at the revision of the first. */
#include "sync/range.h"

#include <inttypes.h>

#include "text/json_cursor.h"

/* For each page etcd goes through all the keys that are left, so small pages cost it more. */
#define PAGE_KEYS 200000

struct range_reader {
	struct fleet *fleet;
	entry_visit_fn *visit;
	void *context;
	int64_t visited;
	struct buffer last_key;
};

static int
visit_entry(struct range_reader *reader, const struct entry *entry)
{
	buffer_take(&reader->last_key, buffer_length(&reader->last_key));
	buffer_add(&reader->last_key, entry->key.text, entry->key.length);
	reader->visited++;
	return reader->visit(entry, reader->context);
}

/* Building a json_t for each key would take most of a page's time. */
static int
visit_plain_entry(const char **at, void *context)
{
	struct range_reader *reader = context;
	struct entry entry;

	if (!entry_from_text(at, &reader->fleet->decoded, &entry))
		return 0;
	return visit_entry(reader, &entry) ?: 1;
}

static int
visit_page(struct range_reader *reader, json_t *request, json_t **page)
{
	struct fleet *fleet = reader->fleet;
	struct entry entry;
	char *text;
	int ret = etcd_post(&fleet->etcd, "kv/range", request, ETCD_SLOW_S, &text);
	struct buffer reply = fleet->etcd.reply;

	/* A visitor's own requests must not overwrite the text. */
	fleet->etcd.reply = (struct buffer){0};
	if (ret == 0)
		ret = json_cut_items(text, "\"kvs\"", visit_plain_entry, reader);
	if (ret == 0)
		ret = etcd_parse(&fleet->etcd, text, page);
	buffer_clear(&reply);

	const json_t *pairs = json_object_get(*page, "kvs");

	for (size_t i = 0; ret == 0 && i < json_array_size(pairs); i++)
		ret = entry_from_json(json_array_get(pairs, i), &fleet->decoded, &entry,
				      fleet->etcd.error)
			      ?: visit_entry(reader, &entry);
	return ret;
}

/* The next page begins at the least key that is greater than the last. */
static json_t *
page_request(struct range_reader *reader, int64_t revision)
{
	const struct fleet *fleet = reader->fleet;
	struct buffer *last = &reader->last_key;

	buffer_add(last, "", 1);
	if (last->failed)
		return NULL;
	return json_pack("{sososIsi}", "key",
			 reader->visited == 0 ? fleet_key(fleet, RULE_KEYS_FROM, span_of(""))
					      : etcd_bytes((struct span){buffer_data(last),
									 buffer_length(last)}),
			 "range_end", fleet_key(fleet, RULE_KEYS_END, span_of("")), "revision",
			 (json_int_t)revision, "limit", PAGE_KEYS);
}

int
range_walk(struct fleet *fleet, int64_t revision, entry_visit_fn *visit, void *context)
{
	struct range_reader reader = {fleet, visit, context, .visited = 0};
	int64_t total = 0, before;
	bool more;
	int ret;

	do {
		json_t *page = NULL;

		before = reader.visited;
		ret = visit_page(&reader, page_request(&reader, revision), &page);
		total = before == 0 ? etcd_number(page, "count") : total;
		more = json_is_true(json_object_get(page, "more"));
		json_decref(page);
	} while (ret == 0 && more && reader.visited != before);
	buffer_clear(&reader.last_key);
	if (ret == 0 && (more || reader.visited != total))
		return text_fail(fleet->etcd.error, "bad_reply", NULL,
				 "etcd sent %" PRId64 " of %" PRId64 " keys", reader.visited,
				 total);
	return ret;
}

/* Takes over `how`, the members of the request besides its keys. */
static int
ask_about_all(struct fleet *fleet, json_t *how, struct range_summary *summary)
{
	json_t *answer = NULL;
	char *text;

	if (json_object_update_new(how, fleet_range(fleet, RULE_KEYS_FROM, RULE_KEYS_END)) < 0) {
		json_decref(how);
		how = NULL;
	}

	int ret = etcd_post(&fleet->etcd, "kv/range", how, ETCD_SLOW_S, &text)
			  ?: etcd_parse(&fleet->etcd, text, &answer);

	*summary = (struct range_summary){
		.revision = etcd_revision(answer),
		.keys = etcd_number(answer, "count"),
		.last_put = etcd_number(json_array_get(json_object_get(answer, "kvs"), 0),
					"mod_revision"),
	};
	json_decref(answer);
	return ret;
}

int
range_count(struct fleet *fleet, int64_t revision, struct range_summary *summary)
{
	return ask_about_all(
		fleet, json_pack("{sbsI}", "count_only", true, "revision", (json_int_t)revision),
		summary);
}

int
range_summarise(struct fleet *fleet, struct range_summary *summary)
{
	return ask_about_all(fleet,
			     json_pack("{sisssssb}", "limit", 1, "sort_target", "MOD", "sort_order",
				       "DESCEND", "keys_only", true),
			     summary);
}
