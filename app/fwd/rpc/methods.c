/* SPDX-License-Identifier: BSD-3-Clause */
/* The table of methods, and their results. */
#include "fwd/rpc/methods.h"

#include <inttypes.h>

#include <rte_common.h>

#include "fwd/rpc/explanation.h"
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
	    json_dump_callback(value, add_chunk, out,
			       JSON_ENCODE_ANY | JSON_COMPACT | JSON_REAL_PRECISION(12)) != 0)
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
write_added(struct buffer *out, const struct call *call, const struct sources *sources __rte_unused)
{
	write_split(out, "added", "replaced", &call->request);
}

static void
write_deleted(struct buffer *out, const struct call *call,
	      const struct sources *sources __rte_unused)
{
	write_split(out, "deleted", "missing", &call->request);
}

static void
write_flushed(struct buffer *out, const struct call *call,
	      const struct sources *sources __rte_unused)
{
	write_json(out, json_pack("{sI}", "deleted", (json_int_t)call->request.changed));
}

static void
write_reset(struct buffer *out, const struct call *call, const struct sources *sources __rte_unused)
{
	write_json(out, json_pack("{sI}", "reset", (json_int_t)call->request.changed));
}

static void
write_capacity(struct buffer *out, const struct call *call,
	       const struct sources *sources __rte_unused)
{
	write_json(out, json_pack("{sI}", "capacity", (json_int_t)call->request.capacity));
}

static size_t
format_entry(char text[RULE_TEXT_SIZE], const struct call *call, const struct rule_entry *entry)
{
	struct rule_status status = entry->status;

	if (!call->wants_times)
		status_drop_times(&status);
	return rule_format(text, RULE_AS_JSON, &entry->rule, &status);
}

json_t *
entry_to_json(const struct call *call, const struct rule_entry *entry)
{
	char text[RULE_TEXT_SIZE];

	return entry != NULL ? json_loadb(text, format_entry(text, call, entry), 0, NULL)
			     : json_null();
}

static void
write_rule(struct buffer *out, const struct call *call, const struct sources *sources __rte_unused)
{
	const struct request *request = &call->request;

	write_json(out,
		   json_pack("{so}", "rule",
			     entry_to_json(call, request->count != 0 ? request->entries : NULL)));
}

static void
write_page(struct buffer *out, const struct call *call, const struct sources *sources __rte_unused)
{
	const struct request *request = &call->request;
	char cursor[sizeof("\"flow4:0123456789abcdef\"")] = "null";

	buffer_add_text(out, "{\"rules\":[");
	for (uint32_t i = 0; i < request->count; i++) {
		buffer_add(out, ",", i != 0);

		char *text = buffer_reserve(out, RULE_TEXT_SIZE);

		if (text != NULL)
			out->end += format_entry(text, call, &request->entries[i]);
	}
	if (request->walk.tables != 0)
		snprintf(cursor, sizeof(cursor), "\"%s:%" PRIx64 "\"",
			 table_name(__builtin_ctz(request->walk.tables)), request->walk.cursor);
	buffer_add_text(out, "],\"cursor\":");
	buffer_add_text(out, cursor);
	buffer_add_text(out, "}");
}

static void
write_top(struct buffer *out, const struct call *call, const struct sources *sources __rte_unused)
{
	const struct request *request = &call->request;
	int64_t measured_us = request->ranking.measured_us;

	buffer_add_text(out, "{\"top\":[");
	for (uint32_t i = 0; i < request->count; i++) {
		const struct counts *weight = &request->ranking.weights[i];

		buffer_add(out, ",", i != 0);
		write_json(out, json_pack("{sI sI so}", "packets", (json_int_t)weight->packets,
					  "bytes", (json_int_t)weight->bytes, "rule",
					  entry_to_json(call, &request->entries[i])));
	}
	buffer_add_text(out, "],\"seconds\":");
	if (request->ranking.interval_ms != 0)
		write_json(out, json_real((double)measured_us / US_PER_SECOND));
	else
		buffer_add_text(out, "null");
	buffer_add_text(out, "}");
}

static void
write_explanation(struct buffer *out, const struct call *call, const struct sources *sources)
{
	write_json(out, explanation_to_json(call, sources));
}

static void
write_stats(struct buffer *out, const struct call *call, const struct sources *sources)
{
	write_json(out, stats_to_json(sources, call->request.stats));
}

static void
write_info(struct buffer *out, const struct call *call, const struct sources *sources)
{
	write_json(out, info_to_json(sources, call->request.stats));
}

static void
write_nothing(struct buffer *out, const struct call *call __rte_unused,
	      const struct sources *sources __rte_unused)
{
	buffer_add_text(out, "{}");
}

static void
write_sent(struct buffer *out, const struct call *call, const struct sources *sources __rte_unused)
{
	write_json(out, json_pack("{si}", "sent", call->injection.sent));
}

static const struct method methods[] = {
	{"rule.add", OP_ADD, PARAM_BIT(RULES), 0, write_added},
	{"rule.delete", OP_DELETE, PARAM_BIT(RULES), 0, write_deleted},
	{"rule.get", OP_LOOKUP, PARAM_BIT(RULE), PARAM_BIT(TIMES), write_rule},
	{"rule.list", OP_LIST, 0,
	 PARAM_BIT(TABLE) | PARAM_BIT(CURSOR) | PARAM_BIT(LIMIT) | PARAM_BIT(TIMES), write_page},
	{"rule.flush", OP_FLUSH, 0,
	 PARAM_BIT(TABLE) | PARAM_BIT(LEARNED) | PARAM_BIT(PORT) | PARAM_BIT(VLAN), write_flushed},
	{"rule.reset", OP_RESET, 0, PARAM_BIT(RULES) | PARAM_BIT(TABLE), write_reset},
	{"rule.top", OP_TOP, 0,
	 PARAM_BIT(TABLE) | PARAM_BIT(LIMIT) | PARAM_BIT(BY) | PARAM_BIT(INTERVAL) |
		 PARAM_BIT(TIMES),
	 write_top},
	{"table.resize", OP_RESIZE, PARAM_BIT(TABLE) | PARAM_BIT(CAPACITY), 0, write_capacity},
	{"explain", OP_LOOKUP, PARAM_BIT(RULE),
	 PARAM_BIT(MAC) | PARAM_BIT(VLAN) | PARAM_BIT(IN_PORT), write_explanation},
	{"stats", OP_STATS, 0, 0, write_stats},
	{"info", OP_STATS, 0, 0, write_info},
	{"subscribe", OP_SUBSCRIBE, PARAM_BIT(EVENTS), PARAM_BIT(FRAMES), write_nothing},
	{"packet.send", OP_SEND, PARAM_BIT(PORT) | PARAM_BIT(FRAME), 0, write_sent},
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
	call->request.fdb = (struct fdb_filter){UINT64_MAX, ANY_VLAN};
	if (method->op == OP_LIST || method->op == OP_TOP)
		call->request.count =
			method->op == OP_LIST ? DEFAULT_LIST_RULES : DEFAULT_TOP_RULES;
}
