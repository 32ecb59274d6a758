/* SPDX-License-Identifier: BSD-3-Clause */
/* A call's memory. */
#include "fwd/rpc/call.h"

#include <stdlib.h>
#include <string.h>

struct call *
call_new(void)
{
	struct call *call = calloc(1, sizeof(*call));

	if (call != NULL) {
		call->index = NO_INDEX;
		call->in_port = NO_PORT;
		call->bytes = sizeof(*call);
	}
	return call;
}

void
call_free(struct call *call)
{
	free(call->request.rules);
	free(call->request.entries);
	free(call->request.stats);
	free(call->request.ranking.weights);
	free(call->injection.frame);
	free(call->origins);
	free(call->id);
	free(call);
}

int
call_fail(struct call *call, enum rpc_code code)
{
	call->code = code;
	call->finished = true;
	return -EINVAL;
}

void
call_fail_for_memory(struct call *call)
{
	call_reject(call, RPC_INTERNAL_ERROR, "out_of_memory", NULL,
		    "the forwarder is out of memory");
}

void *
call_alloc(struct call *call, size_t count, size_t size)
{
	void *memory = reallocarray(NULL, count != 0 ? count : 1, size);

	if (memory == NULL)
		call_fail_for_memory(call);
	else
		call->bytes += count * size;
	return memory;
}

int
call_split_rules(struct call *call)
{
	struct request *request = &call->request;
	uint32_t most = request->count, count = 0;

	for (uint32_t i = 0; i < request->count; i++)
		most += (request->rules[i].flags & RULE_BOTH) != 0;
	if (most == request->count)
		return 0;
	if (most > LIMIT_REQUEST_RULES)
		return text_fail(
			&call->error, "too_many_rules", "rules",
			"with both=true they are %u, more than the %d that one request may hold; send several",
			most, LIMIT_REQUEST_RULES);
	call->origins = call_alloc(call, most, sizeof(*call->origins));

	struct rule *rules = call->origins != NULL ? call_alloc(call, most, sizeof(*rules)) : NULL;

	if (rules == NULL)
		return -ENOMEM;
	for (uint32_t i = 0; i < request->count; i++, count++) {
		call->origins[count] = i;
		memcpy(&rules[count], &request->rules[i], sizeof(*rules));
		if (rule_split(&rules[count], &rules[count + 1]))
			call->origins[++count] = i;
	}
	free(request->rules);
	call->bytes -= request->count * sizeof(*rules);
	request->rules = rules;
	request->count = count;
	return 0;
}

bool
call_prepare(struct call *call)
{
	struct request *request = &call->request;

	if (request->op == OP_STATS)
		request->stats = call_alloc(call, 1, sizeof(*request->stats));
	else if (request->op == OP_LOOKUP || request->op == OP_LIST)
		request->entries = call_alloc(call, request->count, sizeof(*request->entries));
	return !call->finished;
}
