/* SPDX-License-Identifier: BSD-3-Clause */
/* Writes the replies to finished calls. */
#ifndef FWD_RPC_REPLY_H
#define FWD_RPC_REPLY_H

#include "containers/buffer.h"
#include "fwd/rpc/call.h"
#include "fwd/rpc/sources.h"

struct replies {
	struct buffer text;
	bool batch_open; /* its "[" has been written */
};

/* Calls must come in their order. One that was refused on its way gets call->code here. */
void reply_write(struct replies *replies, struct call *call);

#endif
