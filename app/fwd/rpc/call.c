/* SPDX-License-Identifier: BSD-3-Clause */
/* A call's memory. */
#include "fwd/rpc/call.h"

#include <stdlib.h>

struct call *
call_new(void)
{
	struct call *call = calloc(1, sizeof(*call));

	if (call != NULL) {
		call->index = NO_INDEX;
		call->bytes = sizeof(*call);
	}
	return call;
}

void
call_free(struct call *call)
{
	free(call->request.rules);
	free(call->request.entries);
	free(call->request.figures);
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

bool
call_prepare(struct call *call)
{
	struct request *request = &call->request;

	if (request->op == OP_LOOKUP || request->op == OP_LIST)
		request->entries = call_alloc(call, request->count, sizeof(*request->entries));
	else if (request->op == OP_FIGURES)
		request->figures = call_alloc(call, 1, sizeof(*request->figures));
	return !call->finished;
}
