/* SPDX-License-Identifier: BSD-3-Clause */
/* While tracking is full: finds the heavy flows that have no entry, and entries to evict for them.
 */
#ifndef FWD_STORE_HEAVY_FLOWS_H
#define FWD_STORE_HEAVY_FLOWS_H

#include "fwd/store/records.h"

struct heavy_flows;

/* An untracked flow that has had many packets. */
struct heavy_flow;

/* NULL if the arena has failed. */
struct heavy_flows *heavy_flows_new(struct arena *arena, const struct records *records);

/* Takes note of a report that found no room. Returns its flow if that is heavy, or else NULL. */
struct heavy_flow *heavy_flows_note(struct heavy_flows *heavy, enum table_id table,
				    const struct flow_report *report);

/* Looks for an idle or much lighter tracked flow in a set of tables, and gives its match. */
bool heavy_flows_find_victim(struct heavy_flows *heavy, const struct heavy_flow *flow,
			     uint32_t tables, struct rule *victim);

/* The flow now has the record with this index. */
void heavy_flows_admitted(struct heavy_flows *heavy, struct heavy_flow *flow, uint32_t index);

#endif
