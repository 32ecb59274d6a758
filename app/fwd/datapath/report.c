/* SPDX-License-Identifier: BSD-3-Clause */
/* Gathers the workers' statistics, without holding a worker up. */
#include "fwd/datapath/datapath.h"

uint64_t
datapath_read_port_counter(const struct datapath *datapath, uint16_t id, enum port_counter counter)
{
	uint64_t sum = 0;

	for (unsigned i = 0; i < datapath->worker_count; i++)
		sum += atomic_load_explicit(&datapath->workers[i]->batch.ports[id].count[counter],
					    memory_order_relaxed);
	return sum;
}

void
datapath_read_port(const struct datapath *datapath, uint16_t id, struct port_report *out)
{
	port_set_read_port(datapath->ports, id, out);
	for (unsigned counter = 0; counter < PORT_RX_MISSED; counter++)
		out->count[counter] += datapath_read_port_counter(datapath, id, counter);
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
