/* SPDX-License-Identifier: BSD-3-Clause */
/* Takes one imagined packet through the workers' own stages, and notes what they decide. */
#ifndef FWD_DATAPATH_TRACE_H
#define FWD_DATAPATH_TRACE_H

#include "fwd/datapath/counters.h"
#include "fwd/ports/port_set.h"
#include "fwd/tables/tables.h"

#define TRACE_ANY_PORT (-1)
#define TRACE_NOT_DROPPED DROP_REASON_COUNT

struct trace {
	/* The packet. */
	struct rule match;
	bool has_destination;
	struct l2_key destination;
	int in_port; /* or TRACE_ANY_PORT */

	/* The table and key of each lookup that it comes to. The first `known` keys can be told. */
	struct rule path[STEP_COUNT];
	unsigned length, known;
	bool misses; /* the miss action decides */
	bool returns; /* it comes from a pair, so there is no lookup: path[0] is only its match */

	const char *needs; /* unless NULL, `fate` depends on this param of `explain` */
	struct fate {
		uint64_t ports;
		uint64_t mirrors;
		uint64_t groups; /* that it, or a copy, was sent to */
		uint64_t drop; /* an enum drop_reason, or TRACE_NOT_DROPPED */
	} fate;
};

/* For the control lcore only. It counts, learns, reports and sends nothing. */
void trace_packet(struct trace *trace, const struct tables *tables, struct port_set *ports);

#endif
