/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps a worker's copies of the ports up to date. */
#include "fwd/datapath/batch.h"

#include "fwd/config/miss_option.h"
#include "fwd/ports/port_set.h"

void
worker_port_copy(struct worker_port *wport, unsigned worker)
{
	const struct port *port = wport->port;
	const struct device *device = port_main_device(port);
	/* A driver that pairs its queues may have more than can send. */
	unsigned sending = RTE_MIN(port->tx_queues, device->plan.tx_queues);

	wport->ethdev = device->ethdev;
	wport->rx_queues = port->rx_queues;
	wport->tx_queue = worker % sending;
	wport->traits = device->plan.traits;
	wport->limits = device->plan.limits;
	wport->tx_lock = wport->tx_queue + sending < port->workers
				 ? &port->tx_locks[wport->tx_queue].lock
				 : NULL;
}

static uint16_t
miss_value(const struct options *options, unsigned id)
{
	const struct topology *topology = &options->topology;
	struct miss_action miss = miss_for_port(options, id);

	if (mask_has(topology->paired, id)) {
		const struct port_group *group = &topology->groups[topology->group_of[id]];

		return mask_has(group->members, id) ? group->wire
						    : topology->other_side[group->wire];
	}
	if (miss.action == RULE_PASS && mask_has(topology->wired, id))
		return topology->other_side[id];
	return value_of_action(miss.action, miss.port);
}

void
batch_attach(struct batch *batch, struct tables *tables, const struct port_set *ports)
{
	const struct options *options = ports->options;
	const struct topology *topology = &options->topology;

	batch->forwarding = (struct forwarding){
		.tables = tables,
		.groups = &ports->groups,
		.port_mask = ports->mask,
		.flood_mask = ports->mask & ~topology->paired,
		.flood_reserved = options->flood_reserved,
		.hash_ports = options->hash_ports,
		.batch_packets = BURST_SIZE,
	};
	FOR_EACH_BIT(id, ports->mask) {
		struct worker_port *wport = &batch->ports[id];

		wport->id = id;
		wport->miss = miss_value(options, id);
		wport->is_wired = mask_has(topology->wired, id);
		wport->is_paired = mask_has(topology->paired, id);
		wport->other_side =
			wport->is_wired || wport->is_paired ? topology->other_side[id] : NO_SIDE;
	}
}

void
batch_find_plain_frame(struct batch *batch)
{
	batch->plain_frame = FRAME_MAX;
	FOR_EACH_BIT(id, batch->forwarding.port_mask)
		batch->plain_frame = RTE_MIN(batch->plain_frame,
					     batch->ports[id].limits.mtu + RTE_ETHER_HDR_LEN);
}

void
batch_renew_port(struct batch *batch, struct worker_port *wport, uint32_t epoch)
{
	wport->epoch = epoch;
	worker_port_copy(wport, batch->worker);
	batch_find_plain_frame(batch);
	/* The sizes of the packets in hand were judged by the old limits. */
	FOR_EACH_BURST(burst, batch->bursts, batch->end)
		burst->odd_size = UINT64_MAX;
}
