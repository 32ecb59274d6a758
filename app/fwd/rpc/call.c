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
		call->params = (struct params){.cursor.tables = ALL_TABLES,
					       .port = NO_PORT,
					       .in_port = NO_PORT,
					       .vlan = ANY_VLAN};
		call->bytes = sizeof(*call);
	}
	return call;
}

void
call_free(struct call *call)
{
	if (call->request.op == OP_TOP)
		free(call->request.top.rows);
	free(call->params.rules);
	free(call->result);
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
	struct params *params = &call->params;
	uint32_t most = params->rule_count, count = 0;

	for (uint32_t i = 0; i < params->rule_count; i++)
		most += (params->rules[i].flags & RULE_BOTH) != 0;
	if (most == params->rule_count)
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
	for (uint32_t i = 0; i < params->rule_count; i++, count++) {
		call->origins[count] = i;
		memcpy(&rules[count], &params->rules[i], sizeof(*rules));
		if (rule_split(&rules[count], &rules[count + 1]))
			call->origins[++count] = i;
	}
	free(params->rules);
	call->bytes -= params->rule_count * sizeof(*rules);
	params->rules = rules;
	params->rule_count = count;
	return 0;
}
