/* SPDX-License-Identifier: BSD-3-Clause */
/* Turns one line from a client into calls. What is wrong with it becomes calls that have failed. */
#ifndef FWD_RPC_MESSAGE_H
#define FWD_RPC_MESSAGE_H

#include "fwd/rpc/call.h"
#include "text/span.h"

/*
 * Adds the calls to the queue, or none for a blank line. A newline must follow the text.
 * Returns 0, or -ENOMEM if not even a failure can be reported.
 */
int message_read(struct span line, const struct port_names *ports, struct call_queue *calls);

/* Adds one failed call, with a null id, in place of a whole line. 0 or -ENOMEM. */
int message_refuse(struct call_queue *calls, enum rpc_code code, const struct text_error *error);

/* The two ways that message_read() tries. This one reads anything, with jansson. */
int message_read_any(struct span line, const struct port_names *ports, struct call_queue *calls);

/*
 * This one reads only a faultless rule.add or rule.delete in plain JSON, which is what bulk loads
 * send, and builds no tree. It gives the same call as the other, or NULL.
 */
struct call *message_read_plain(struct span line, const struct port_names *ports);

#endif
