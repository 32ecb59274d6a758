/* SPDX-License-Identifier: BSD-3-Clause */
/* Gathers the workers' statistics, without holding a worker up. */
#include "fwd/datapath/datapath.h"

void
datapath_read_port(const struct datapath *datapath, uint16_t id, struct port_report *out)
{
	port_set_read_port(datapath->ports, id, out);
	for (unsigned i = 0; i < datapath->worker_count; i++) {
		const struct worker_port *wport = &datapath->workers[i]->batch.ports[id];

		for (unsigned c = 0; c < RTE_DIM(wport->count); c++)
			out->count[c] +=
				atomic_load_explicit(&wport->count[c], memory_order_relaxed);
	}
}

void
datapath_read_totals(const struct datapath *datapath, struct worker_counters *out)
{
	*out = (struct worker_counters){0};
	for (unsigned i = 0; i < datapath->worker_count; i++) {
		struct worker_counters one;

		worker_read_counters(datapath->workers[i], &one);
		worker_counters_add(out, &one);
	}
}
