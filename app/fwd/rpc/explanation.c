/* SPDX-License-Identifier: BSD-3-Clause */
/* Has the control lcore trace a packet, and describe the entries on its path. */
#include "fwd/rpc/explanation.h"

#include "fwd/rpc/json_build.h"
#include "fwd/rpc/stats.h"

struct explanation {
	struct trace trace;
	struct emoma_explanation
		lookup; /* of the match that was asked about, or its longest prefix */
	struct found_entry entries[STEP_COUNT]; /* along the path */
};

static void
inspect(struct request *request, const struct store *store)
{
	const struct call *call = (struct call *)request;
	struct explanation *out = call->result;
	struct trace *trace = &out->trace;

	trace_packet(trace, &store->tables, call->sources->ports);
	emoma_explain(store->tables.table[trace->path->table], &trace->path->key, &out->lookup);
	for (unsigned i = 0; i < trace->known; i++) {
		store_get(store, &trace->path[i], &out->entries[i]);
		/* The rest of the path is that of one port among several. */
		if (trace->in_port == TRACE_ANY_PORT && out->entries[i].found &&
		    out->entries[i].entry.rule.flags & RULE_IN_PORT) {
			trace->known = i + 1;
			trace->needs = "in_port";
		}
	}
}

void
explanation_prepare(struct call *call)
{
	const struct params *params = &call->params;
	struct explanation *out = call->result = call_alloc(call, 1, sizeof(*out));

	if (out == NULL)
		return;
	*out = (struct explanation){.trace = {*params->rules, params->has_mac, params->destination,
					      .in_port = params->in_port}};
	call->request.inspect = inspect;
}

static json_t *
lookup_to_json(const struct call *call, const struct explanation *explanation)
{
	static const char *const places[] = {
		[EMOMA_ABSENT] = "absent",
		[EMOMA_IN_FIRST] = "first",
		[EMOMA_IN_SECOND] = "second",
		[EMOMA_IN_STASH] = "stash",
	};
	const struct emoma_explanation *how = &explanation->lookup;
	const struct trace *trace = &explanation->trace;
	json_int_t first = how->first_bucket, second = how->second_bucket;
	const char *next = trace->length > 1 ? table_name(trace->path[1].table)
			   : trace->misses   ? "miss"
					     : NULL;
	json_t *filter = json_pack("{sisisb}", "block", how->filter_block, "bits", how->filter_bits,
				   "positive", how->filter_positive);

	return json_pack("{ss sI sI so sI ss so so ss?}", "table", table_name(trace->match.table),
			 "first_bucket", first, "second_bucket", second, "filter", filter,
			 "bucket_read", how->filter_positive ? second : first, "place",
			 places[how->place], "cell",
			 how->place != EMOMA_ABSENT ? json_integer(how->cell) : json_null(), "rule",
			 found_to_json(call, explanation->entries), "next", next);
}

static json_t *
groups_used_to_json(const struct fate *fate, const struct topology *topology)
{
	json_t *groups = json_array();

	FOR_EACH_BIT(index, fate->groups) {
		json_t *members = json_array();

		FOR_EACH_BIT(member, topology->groups[index].members) {
			if ((fate->ports | fate->mirrors) &
			    (RTE_BIT64(member) | RTE_BIT64(topology->other_side[member])))
				members = with_item(
					members, printable_to_json(topology->member_names[member]));
		}
		groups = with_item(groups, json_pack("{ss so}", "name", group_name(index),
						     "members", members));
	}
	return groups;
}

static json_t *
fate_to_json(const struct fate *fate, const struct topology *topology)
{
	return json_pack("{so so ss? so*}", "ports", port_list_to_json(fate->ports), "mirrors",
			 port_list_to_json(fate->mirrors), "drop",
			 fate->drop != TRACE_NOT_DROPPED ? drop_reason_names[fate->drop] : NULL,
			 "groups", fate->groups != 0 ? groups_used_to_json(fate, topology) : NULL);
}

void
explanation_write(struct buffer *out, const struct call *call)
{
	const struct explanation *explanation = call->result;
	const struct trace *trace = &explanation->trace;
	json_t *result =
		with_miss_actions(lookup_to_json(call, explanation), call->sources->options);
	json_t *path = json_array();

	for (unsigned i = 0; i < trace->known; i++) {
		const struct found_entry *found = &explanation->entries[i];
		bool skipped = found->found && trace->in_port != TRACE_ANY_PORT &&
			       !in_ports_admit(found->entry.rule.set.in_ports, trace->in_port);

		path = with_item(path,
				 json_pack("{ss so so*}", "table", table_name(trace->path[i].table),
					   "rule", found_to_json(call, found), "skipped",
					   skipped ? json_true() : NULL));
	}
	result = with(result, "path", path);
	if (trace->returns)
		result = with(result, "returns", json_true());
	result = with(result, "fate",
		      trace->needs == NULL
			      ? fate_to_json(&trace->fate, &call->sources->options->topology)
			      : json_null());
	write_json(out, with(result, "needs", json_pack("s?", trace->needs)));
}
