/* SPDX-License-Identifier: BSD-3-Clause */
/* One JSON-RPC request, from the line it came in to its reply. It holds no JSON but its id. */
#ifndef FWD_RPC_CALL_H
#define FWD_RPC_CALL_H

#include "fwd/control/request.h"
#include "fwd/datapath/injection.h"
#include "fwd/datapath/trace.h"
#include "fwd/rpc/protocol.h"

#define NO_INDEX (-1)
#define NO_PORT TRACE_ANY_PORT

/* What the client has asked for, with the defaults for what it has left out. */
struct params {
	struct rule *rules; /* also the one of `rule` */
	uint32_t rule_count;
	struct table_cursor cursor; /* with `table`, only that one */
	uint32_t capacity;
	uint32_t limit; /* 0: not given */
	uint32_t interval_ms;
	uint32_t events;
	bool times, by_packets, learned, enabled;
	uint64_t member_ports; /* that `member` names */
	int port, in_port; /* or NO_PORT */
	int vlan; /* or ANY_VLAN */
	bool has_mac;
	struct l2_key destination; /* from `mac` and `vlan` */
};

struct call {
	struct request request; /* first, so that a finished request leads back to its call */
	const struct method *method;
	const struct sources *sources; /* once it has been prepared */
	const struct port_names *ports; /* that its params may name, while they are read */
	char *id; /* as JSON text; NULL where there is none */
	bool wants_reply;
	bool in_batch;
	bool ends_batch;
	bool finished;
	uint32_t *origins; /* where each rule stood in the request; NULL if none had both=true */
	size_t bytes; /* of memory that it holds */
	STAILQ_ENTRY(call) link;

	struct params params;
	void *result; /* memory that the request fills in */
	struct injection injection; /* of OP_SEND */

	enum rpc_code code; /* 0 unless it has failed */
	long index; /* of the rule at fault, or NO_INDEX */
	struct text_error error;
};

STAILQ_HEAD(call_queue, call);

/* NULL when out of memory. */
struct call *call_new(void);
void call_free(struct call *call);

/* Memory that counts as the call's. On failure it fails the call and returns NULL. */
void *call_alloc(struct call *call, size_t count, size_t size);

/* Once the rules are read: puts two in the place of each that has both=true. */
int call_split_rules(struct call *call);

/* Fails the call with what is in call->error, and returns -EINVAL. */
int call_fail(struct call *call, enum rpc_code code);
void call_fail_for_memory(struct call *call);

/* call_reject(call, code, reason, field, format, ...) */
#define call_reject(call, code, ...) \
	(text_error_set(&(call)->error, __VA_ARGS__), call_fail(call, code))

#endif
