/* SPDX-License-Identifier: BSD-3-Clause */
/* The methods: what each takes, what it asks of the control lcore, and what it answers. */
#ifndef FWD_RPC_METHODS_H
#define FWD_RPC_METHODS_H

#include <jansson.h>

#include "containers/buffer.h"
#include "fwd/rpc/call.h"
#include "fwd/rpc/sources.h"
#include "text/span.h"

/* They are read in this order. */
enum param {
	PARAM_RULES,
	PARAM_RULE,
	PARAM_TABLE,
	PARAM_CAPACITY,
	PARAM_CURSOR,
	PARAM_LIMIT,
	PARAM_TIMES,
	PARAM_BY,
	PARAM_INTERVAL,
	PARAM_LEARNED,
	PARAM_EVENTS,
	PARAM_FRAMES,
	PARAM_PORT,
	PARAM_FRAME,
	PARAM_MAC,
	PARAM_VLAN,
	PARAM_IN_PORT,
	PARAM_MEMBER,
	PARAM_ENABLED,
	PARAM_COUNT,
};

#define PARAM_BIT(name) (1U << PARAM_##name)

struct method {
	const char *name;
	enum request_op op;
	unsigned required; /* a bit for each param that it needs */
	unsigned optional;
	void (*write_result)(struct buffer *out, const struct call *call);
	void (*prepare)(struct call *call); /* with OP_INSPECT and OP_SET_MEMBER */
};

/* NULL if there is none. */
const struct method *method_find(struct span name);

/* Sets call->method, and the request's op. */
void method_start(struct call *call, const struct method *method);

/* Fills in call->params from `params`, which may be NULL, or fails the call. */
void params_read(struct call *call, const json_t *params);

/* Makes the request from the params, with room for its result. Returns false if the call has
 * failed, or needs no other thread and is finished. */
bool method_prepare(struct call *call, const struct sources *sources);

/* As a listing has it, and null for no entry. NULL when out of memory. */
json_t *found_to_json(const struct call *call, const struct found_entry *found);

/* Adds compact JSON and drops the reference. NULL counts as running out of memory. */
void write_json(struct buffer *out, json_t *value);

#endif
