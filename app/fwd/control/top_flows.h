/* SPDX-License-Identifier: BSD-3-Clause */
/* Serves OP_TOP: finds the heaviest rules and flows, a slice at a time, beside other requests. */
#ifndef FWD_CONTROL_TOP_FLOWS_H
#define FWD_CONTROL_TOP_FLOWS_H

#include "fwd/control/request.h"
#include "fwd/store/store.h"

struct top_flows {
	struct request_queue requests;
	unsigned baselines; /* how many hold a copy of the counters */
};

/* Does one slice of work, if any is due. Returns a request that is over, or NULL. */
struct request *top_flows_advance(struct top_flows *top_flows, const struct store *store,
				  bool stopping);

/* The milliseconds until a slice is due; -1 if none will be. */
int top_flows_sleep_ms(const struct top_flows *top_flows, const struct store *store);

#endif
