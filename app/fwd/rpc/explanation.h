/* SPDX-License-Identifier: BSD-3-Clause */
/* The result of `explain`: how one lookup goes, and where the packet ends. */
#ifndef FWD_RPC_EXPLANATION_H
#define FWD_RPC_EXPLANATION_H

#include "fwd/rpc/methods.h"

/* Makes the call's request one that traces the packet of its params. */
void explanation_prepare(struct call *call);

void explanation_write(struct buffer *out, const struct call *call);

#endif
