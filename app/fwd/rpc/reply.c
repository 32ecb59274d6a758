/* SPDX-License-Identifier: BSD-3-Clause */
/* Results, errors, and the brackets of a batch, which is written one reply at a time. */
#include "fwd/rpc/reply.h"

#include <inttypes.h>

#include "fwd/rpc/methods.h"

#define MAY_BE_ON_DISK                                                                       \
	"; nothing was changed, but the disk could not take the request back, so check for " \
	"it if the forwarder restarts before the disk works again"

static void
explain_disk(struct call *call)
{
	int cause = call->request.disk_errno;
	bool full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;

	call_reject(call, RPC_REFUSED, full ? "disk_full" : "disk_error", NULL,
		    "cannot write to %s: %s; %s%s", call->sources->options->state_dir,
		    strerror(cause),
		    full ? "free some space and try again" : "check the disk and try again",
		    call->request.may_be_on_disk ? MAY_BE_ON_DISK : "");
}

/* Returns false for a refusal that other requests can get too. */
static bool
explain_resize(struct call *call)
{
	const struct request *request = &call->request;
	const char *table = table_name(request->resize.table);

	if (request->refusal == REFUSAL_BELOW_RULES)
		call_reject(call, RPC_REFUSED, "table_full", "capacity",
			    "table %s holds %zu rules, which is more than %zu; delete some first",
			    table, request->resize.rules_held, request->resize.capacity);
	else if (request->refusal == REFUSAL_NO_TABLE_MEMORY)
		call_reject(
			call, RPC_REFUSED, "out_of_memory", "capacity",
			"table %s would need %zu MB of %s beside those it has, and there are not so many free",
			table, (request->resize.bytes_needed >> 20) + 1, placement_kind());
	else if (request->refusal == REFUSAL_NO_CELL)
		call_reject(call, RPC_REFUSED, "table_full", "capacity",
			    "the new table %s has no cell for a rule; ask for a little more",
			    table);
	else if (request->refusal == REFUSAL_STOPPING)
		call_reject(call, RPC_REFUSED, "stopping", NULL, "the forwarder is stopping");
	return call->code != 0;
}

static void
explain_refusal(struct call *call)
{
	const struct request *request = &call->request;

	if (request->op == OP_RESIZE && request->refusal != REFUSAL_NONE && explain_resize(call))
		return;
	switch (request->refusal) {
	case REFUSAL_NONE:
		break;
	case REFUSAL_NO_MEMORY:
		call_fail_for_memory(call);
		break;
	case REFUSAL_BAD_CURSOR:
		call_reject(call, RPC_INVALID_PARAMS, "bad_value", "cursor",
			    "no listing of this forwarder gave that; start again without one");
		break;
	case REFUSAL_DISK:
		explain_disk(call);
		break;
	default:
		call->index = call->origins != NULL ? call->origins[request->add.refused_index]
						    : request->add.refused_index;
		refusal_explain(request->refusal, refused_rule(&request->add), &request->add.limits,
				call->sources->ports->mask, &call->error);
		call_fail(call, request->refusal == REFUSAL_UNKNOWN_PORT ? RPC_INVALID_PARAMS
									 : RPC_REFUSED);
		break;
	}
}

static json_t *
error_to_json(const struct call *call)
{
	const struct text_error *error = &call->error;
	bool of_rule = call->index != NO_INDEX;

	return json_pack("{si so s{ss so* ss*}}", "code", call->code, "message",
			 of_rule ? json_sprintf("rules[%ld]: %s", call->index, error->message)
				 : json_string(error->message),
			 "data", "reason", error->reason, "index",
			 of_rule ? json_integer(call->index) : NULL, "field",
			 error->field[0] != '\0' ? error->field : NULL);
}

static void
write_response(struct buffer *out, const struct call *call)
{
	buffer_add_text(out, "{\"jsonrpc\":\"2.0\",\"id\":");
	buffer_add_text(out, call->id != NULL ? call->id : "null");
	buffer_add_text(out, call->code != 0 ? ",\"error\":" : ",\"result\":");
	if (call->code != 0)
		write_json(out, error_to_json(call));
	else
		call->method->write_result(out, call);
	buffer_add_text(out, "}");
}

void
reply_write(struct replies *replies, struct call *call)
{
	explain_refusal(call);
	if (call->wants_reply) {
		if (call->in_batch)
			buffer_add_text(&replies->text, replies->batch_open ? "," : "[");
		replies->batch_open = call->in_batch;
		write_response(&replies->text, call);
		if (!call->in_batch)
			buffer_add_text(&replies->text, "\n");
	}
	if (call->ends_batch && replies->batch_open) {
		buffer_add_text(&replies->text, "]\n");
		replies->batch_open = false;
	}
}
