/* SPDX-License-Identifier: BSD-3-Clause */
/* The table of methods, and their results. */
#include "fwd/rpc/methods.h"

#include <inttypes.h>

#include <rte_common.h>

#include "fwd/rpc/stats.h"
#include "rule/format.h"

static int
add_chunk(const char *chunk, size_t size, void *out)
{
	buffer_add(out, chunk, size);
	return 0;
}

void
write_json(struct buffer *out, json_t *value)
{
	/* Twelve digits keep an uptime to the millisecond for years, without binary noise. */
	if (value == NULL ||
	    json_dump_callback(value, add_chunk, out, JSON_COMPACT | JSON_REAL_PRECISION(12)) != 0)
		out->failed = true;
	json_decref(value);
}

static void
write_split(struct buffer *out, const char *changed, const char *rest,
	    const struct request *request)
{
	write_json(out, json_pack("{sIsI}", changed, (json_int_t)request->changed, rest,
				  (json_int_t)(request->count - request->changed)));
}

static void
write_added(struct buffer *out, const struct request *request,
	    const struct sources *sources __rte_unused)
{
	write_split(out, "added", "replaced", request);
}

static void
write_deleted(struct buffer *out, const struct request *request,
	      const struct sources *sources __rte_unused)
{
	write_split(out, "deleted", "missing", request);
}

static void
write_flushed(struct buffer *out, const struct request *request,
	      const struct sources *sources __rte_unused)
{
	write_json(out, json_pack("{sI}", "deleted", (json_int_t)request->changed));
}

static json_t *
found_rule(const struct request *request)
{
	const struct rule_entry *entry = request->entries;

	return request->count != 0 ? rule_to_json(&entry->rule, &entry->status) : json_null();
}

static void
write_rule(struct buffer *out, const struct request *request,
	   const struct sources *sources __rte_unused)
{
	write_json(out, json_pack("{so}", "rule", found_rule(request)));
}

static void
write_page(struct buffer *out, const struct request *request,
	   const struct sources *sources __rte_unused)
{
	char cursor[sizeof("\"flow4:0123456789abcdef\"")] = "null";

	buffer_add_text(out, "{\"rules\":[");
	for (uint32_t i = 0; i < request->count; i++) {
		const struct rule_entry *entry = &request->entries[i];

		buffer_add(out, ",", i != 0);

		char *text = buffer_reserve(out, RULE_TEXT_SIZE);

		if (text != NULL)
			out->end += rule_format(text, RULE_AS_JSON, &entry->rule, &entry->status);
	}
	if (request->walk.tables != 0)
		snprintf(cursor, sizeof(cursor), "\"%s:%" PRIx64 "\"",
			 table_name(__builtin_ctz(request->walk.tables)), request->walk.cursor);
	buffer_add_text(out, "],\"cursor\":");
	buffer_add_text(out, cursor);
	buffer_add_text(out, "}");
}

static void
write_explanation(struct buffer *out, const struct request *request, const struct sources *sources)
{
	static const char *const places[] = {
		[EMOMA_ABSENT] = "absent",
		[EMOMA_IN_FIRST] = "first",
		[EMOMA_IN_SECOND] = "second",
		[EMOMA_IN_STASH] = "stash",
	};
	const struct emoma_explanation *how = &request->explanation;
	enum table_id table = request->rules->table;
	json_int_t first = how->first_bucket, second = how->second_bucket;
	const char *next = table == TABLE_L2 ? "miss" : table_name(TABLE_L2);
	bool found = how->place != EMOMA_ABSENT;
	bool decides = found && request->entries->rule.action != RULE_NEXT;
	json_t *filter = json_pack("{sisisb}", "block", how->filter_block, "bits", how->filter_bits,
				   "positive", how->filter_positive);
	json_t *result =
		json_pack("{ss sI sI so sI ss so so ss?}", "table", table_name(table),
			  "first_bucket", first, "second_bucket", second, "filter", filter,
			  "bucket_read", how->filter_positive ? second : first, "place",
			  places[how->place], "cell", found ? json_integer(how->cell) : json_null(),
			  "rule", found_rule(request), "next", decides ? NULL : next);

	write_json(out, with_miss_actions(result, sources->options));
}

static void
write_stats(struct buffer *out, const struct request *request, const struct sources *sources)
{
	write_json(out, stats_to_json(sources, request->figures));
}

static void
write_info(struct buffer *out, const struct request *request, const struct sources *sources)
{
	write_json(out, info_to_json(sources, request->figures));
}

static void
write_nothing(struct buffer *out, const struct request *request __rte_unused,
	      const struct sources *sources __rte_unused)
{
	buffer_add_text(out, "{}");
}

static void
write_sent(struct buffer *out, const struct request *request,
	   const struct sources *sources __rte_unused)
{
	write_json(out, json_pack("{si}", "sent", ((const struct call *)request)->injection.sent));
}

static const struct method methods[] = {
	{"rule.add", OP_ADD, PARAM_BIT(RULES), write_added},
	{"rule.delete", OP_DELETE, PARAM_BIT(RULES), write_deleted},
	{"rule.get", OP_LOOKUP, PARAM_BIT(RULE), write_rule},
	{"rule.list", OP_LIST, PARAM_BIT(TABLE) | PARAM_BIT(CURSOR) | PARAM_BIT(LIMIT), write_page},
	{"rule.flush", OP_FLUSH, PARAM_BIT(TABLE) | PARAM_BIT(LEARNED), write_flushed},
	{"explain", OP_LOOKUP, PARAM_BIT(RULE), write_explanation},
	{"stats", OP_FIGURES, 0, write_stats},
	{"info", OP_FIGURES, 0, write_info},
	{"subscribe", OP_SUBSCRIBE, PARAM_BIT(EVENTS) | PARAM_BIT(FRAMES), write_nothing},
	{"packet.send", OP_SEND, PARAM_BIT(PORT) | PARAM_BIT(FRAME), write_sent},
};

const struct method *
method_find(struct span name)
{
	for (size_t i = 0; i < ARRAY_SIZE(methods); i++) {
		if (span_equals(name, methods[i].name))
			return &methods[i];
	}
	return NULL;
}

void
method_start(struct call *call, const struct method *method)
{
	call->method = method;
	call->request.op = method->op;
	call->request.walk.tables = ALL_TABLES;
	call->request.count = method->op == OP_LIST ? DEFAULT_LIST_RULES : 0;
}
