/* SPDX-License-Identifier: BSD-3-Clause */
/* The table of methods, and their results. */
#include "fwd/rpc/methods.h"

#include <inttypes.h>

#include <rte_common.h>

#include "fwd/rpc/explanation.h"
#include "fwd/rpc/group_report.h"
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
write_split(struct buffer *out, const char *changed, const char *rest, uint32_t count,
	    uint32_t total)
{
	write_json(out, json_pack("{sisi}", changed, count, rest, total - count));
}

static void
write_added(struct buffer *out, const struct call *call)
{
	write_split(out, "added", "replaced", call->request.add.added, call->request.add.count);
}

static void
write_deleted(struct buffer *out, const struct call *call)
{
	write_split(out, "deleted", "missing", call->request.delete.deleted,
		    call->request.delete.count);
}

static void
write_flushed(struct buffer *out, const struct call *call)
{
	write_json(out, json_pack("{sI}", "deleted", (json_int_t)call->request.flush.deleted));
}

static void
write_reset(struct buffer *out, const struct call *call)
{
	write_json(out, json_pack("{sI}", "reset", (json_int_t)call->request.reset.reset));
}

static void
write_capacity(struct buffer *out, const struct call *call)
{
	write_json(out, json_pack("{sI}", "capacity", (json_int_t)call->request.resize.capacity));
}

static size_t
format_entry(char text[RULE_TEXT_SIZE], const struct call *call, const struct rule_entry *entry)
{
	struct rule_status status = entry->status;

	if (!call->params.times)
		status_drop_times(&status);
	return rule_format(text, RULE_AS_JSON, &entry->rule, &status);
}

static json_t *
entry_to_json(const struct call *call, const struct rule_entry *entry)
{
	char text[RULE_TEXT_SIZE];

	return json_loadb(text, format_entry(text, call, entry), 0, NULL);
}

json_t *
found_to_json(const struct call *call, const struct found_entry *found)
{
	return found->found ? entry_to_json(call, &found->entry) : json_null();
}

static void
get_rule(struct request *request, const struct store *store)
{
	struct call *call = (struct call *)request;

	store_get(store, call->params.rules, call->result);
}

static void
prepare_get(struct call *call)
{
	call->result = call_alloc(call, 1, sizeof(struct found_entry));
	call->request.inspect = get_rule;
}

static void
write_rule(struct buffer *out, const struct call *call)
{
	write_json(out, json_pack("{so}", "rule", found_to_json(call, call->result)));
}

static void
write_page(struct buffer *out, const struct call *call)
{
	const struct list_request *list = &call->request.list;
	char cursor[TEXT_EXCERPT_SIZE] = "null";

	buffer_add_text(out, "{\"rules\":[");
	for (uint32_t i = 0; i < list->count; i++) {
		buffer_add(out, ",", i != 0);

		char *text = buffer_reserve(out, RULE_TEXT_SIZE);

		if (text != NULL)
			out->end += format_entry(text, call, &list->entries[i]);
	}
	if (list->cursor.tables != 0)
		snprintf(cursor, sizeof(cursor), "\"%s:%" PRIx64 "\"",
			 table_name(cursor_table(&list->cursor)), list->cursor.at);
	buffer_add_text(out, "],\"cursor\":");
	buffer_add_text(out, cursor);
	buffer_add_text(out, "}");
}

/* What the ranking may lack. */
static json_t *
untracked_to_json(const struct top_request *top, const struct sources *sources)
{
	if (!sources->options->track || (top->tables & tables_that_learn(LEARNS_FLOWS)) == 0)
		return json_null();

	json_t *full = json_array();
	struct worker_counters totals;

	FOR_EACH_BIT(table, top->full_tables)
		json_array_append_new(full, json_string(table_name(table)));
	datapath_read_totals(sources->datapath, &totals);

	uint64_t packets = totals.count[WORKER_TRACK_LOST] + top->track_refused;

	return json_pack("{sI so}", "packets", (json_int_t)packets, "full", full);
}

static void
write_top(struct buffer *out, const struct call *call)
{
	const struct top_request *top = &call->request.top;

	buffer_add_text(out, "{\"top\":[");
	for (uint32_t i = 0; i < top->count; i++) {
		const struct counts *weight = &top->rows[i].weight;
		char text[RULE_TEXT_SIZE];

		buffer_add(out, ",", i != 0);
		buffer_add(out, text,
			   snprintf(text, sizeof(text),
				    "{\"packets\":%" PRIu64 ",\"bytes\":%" PRIu64 ",\"rule\":",
				    weight->packets, weight->bytes));
		buffer_add(out, text, format_entry(text, call, &top->rows[i].entry));
		if (entry_is_tracked_flow(&top->rows[i].entry))
			buffer_add(out, text,
				   snprintf(text, sizeof(text), ",\"in_port\":%u",
					    top->rows[i].entry.status.in_port));
		buffer_add_text(out, "}");
	}
	buffer_add_text(out, "],\"seconds\":");
	if (top->interval_ms != 0)
		write_json(out, json_real((double)top->measured_us / US_PER_SECOND));
	else
		buffer_add_text(out, "null");
	buffer_add_text(out, ",\"untracked\":");
	write_json(out, untracked_to_json(top, call->sources));
	buffer_add_text(out, "}");
}

static void
write_stats(struct buffer *out, const struct call *call)
{
	write_json(out, stats_to_json(call->sources, call->request.stats));
}

static void
write_info(struct buffer *out, const struct call *call)
{
	write_json(out, info_to_json(call->sources, call->request.stats));
}

static void
write_nothing(struct buffer *out, const struct call *call __rte_unused)
{
	buffer_add_text(out, "{}");
}

static void
write_sent(struct buffer *out, const struct call *call)
{
	write_json(out, json_pack("{si}", "sent", call->injection.sent));
}

/* The member that has these ports, or -1. */
static int
find_member(const struct topology *topology, uint64_t ports)
{
	unsigned port = __builtin_ctzll(ports), other = topology->other_side[port];

	if (!mask_has(topology->grouped, port) ||
	    (ports & ~RTE_BIT64(port) & ~RTE_BIT64(other)) != 0)
		return -1;
	return (int)(mask_has(topology->groups[topology->group_of[port]].members, port) ? port
											: other);
}

static void
set_member(struct call *call)
{
	int member = find_member(&call->sources->options->topology, call->params.member_ports);

	if (member < 0) {
		call_reject(call, RPC_INVALID_PARAMS, "unknown_member", "member",
			    "no group has that member; stats lists them");
		return;
	}
	groups_set_drained(&call->sources->ports->groups, member, !call->params.enabled);
	call->finished = true;
}

static void
write_member(struct buffer *out, const struct call *call)
{
	const struct sources *sources = call->sources;

	write_json(out, member_to_json(sources, find_member(&sources->options->topology,
							    call->params.member_ports)));
}

static const struct method methods[] = {
	{"rule.add", OP_ADD, PARAM_BIT(RULES), 0, .write_result = write_added},
	{"rule.delete", OP_DELETE, PARAM_BIT(RULES), 0, .write_result = write_deleted},
	{"rule.get", OP_INSPECT, PARAM_BIT(RULE), PARAM_BIT(TIMES), write_rule, prepare_get},
	{"rule.list", OP_LIST, 0,
	 PARAM_BIT(TABLE) | PARAM_BIT(CURSOR) | PARAM_BIT(LIMIT) | PARAM_BIT(TIMES),
	 .write_result = write_page},
	{"rule.flush", OP_FLUSH, 0,
	 PARAM_BIT(TABLE) | PARAM_BIT(LEARNED) | PARAM_BIT(PORT) | PARAM_BIT(VLAN),
	 .write_result = write_flushed},
	{"rule.reset", OP_RESET, 0, PARAM_BIT(RULES) | PARAM_BIT(TABLE),
	 .write_result = write_reset},
	{"rule.top", OP_TOP, 0,
	 PARAM_BIT(TABLE) | PARAM_BIT(LIMIT) | PARAM_BIT(BY) | PARAM_BIT(INTERVAL) |
		 PARAM_BIT(TIMES),
	 .write_result = write_top},
	{"table.resize", OP_RESIZE, PARAM_BIT(TABLE) | PARAM_BIT(CAPACITY), 0,
	 .write_result = write_capacity},
	{"explain", OP_INSPECT, PARAM_BIT(RULE),
	 PARAM_BIT(MAC) | PARAM_BIT(VLAN) | PARAM_BIT(IN_PORT), explanation_write,
	 explanation_prepare},
	{"stats", OP_STATS, 0, 0, .write_result = write_stats},
	{"info", OP_STATS, 0, 0, .write_result = write_info},
	{"subscribe", OP_SUBSCRIBE, PARAM_BIT(EVENTS), PARAM_BIT(FRAMES),
	 .write_result = write_nothing},
	{"packet.send", OP_SEND, PARAM_BIT(PORT) | PARAM_BIT(FRAME), 0, .write_result = write_sent},
	{"member.set", OP_SET_MEMBER, PARAM_BIT(MEMBER) | PARAM_BIT(ENABLED), 0, write_member,
	 set_member},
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
}

bool
method_prepare(struct call *call, const struct sources *sources)
{
	const struct params *params = &call->params;
	struct request *request = &call->request;
	uint32_t limit = params->limit
				 ?: request->op == OP_TOP ? DEFAULT_TOP_RULES
							  : DEFAULT_LIST_RULES;
	uint64_t ports = params->port != NO_PORT ? UINT64_C(1) << params->port : UINT64_MAX;

	call->sources = sources;
	if (request->op == OP_ADD) {
		request->add = (struct add_request){params->rules, .count = params->rule_count};
	} else if (request->op == OP_DELETE) {
		request->delete =
			(struct delete_request){params->rules, .count = params->rule_count};
	} else if (request->op == OP_FLUSH) {
		request->flush = (struct flush_request){params->cursor, params->learned,
							.hosts = {ports, params->vlan}};
	} else if (request->op == OP_RESET) {
		request->reset = (struct reset_request){params->rules, params->rule_count,
							.cursor = params->cursor};
	} else if (request->op == OP_LIST) {
		call->result = call_alloc(call, limit, sizeof(struct rule_entry));
		request->list =
			(struct list_request){params->cursor, limit, .entries = call->result};
	} else if (request->op == OP_TOP) {
		request->top =
			(struct top_request){params->cursor.tables, limit, params->by_packets,
					     .interval_ms = params->interval_ms};
		/* The control lcore allocates the rows, and can outrun the writing of replies. */
		if (params->interval_ms == 0)
			call->bytes += limit * sizeof(*request->top.rows);
	} else if (request->op == OP_RESIZE) {
		request->resize = (struct resize_request){cursor_table(&params->cursor),
							  .capacity = params->capacity};
	} else if (request->op == OP_STATS) {
		request->stats = call->result = call_alloc(call, 1, sizeof(*request->stats));
	} else if (request->op == OP_SEND) {
		call->injection.port = params->port;
	} else if (call->method->prepare != NULL) {
		call->method->prepare(call);
	}
	return !call->finished;
}
