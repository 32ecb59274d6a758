/* SPDX-License-Identifier: BSD-3-Clause */
/* Describes the running forwarder in the log. */
#include "fwd/startup/summary.h"

#include <stdarg.h>

#include "fwd/config/miss_option.h"
#include "fwd/log/log.h"

struct line {
	char text[1024];
	size_t length;
};

__attribute__((format(printf, 2, 3))) static void
append(struct line *line, const char *format, ...)
{
	size_t room = sizeof(line->text) - line->length;
	va_list arguments;

	va_start(arguments, format);
	size_t wanted = vsnprintf(line->text + line->length, room, format, arguments);

	va_end(arguments);
	line->length += RTE_MIN(wanted, room - 1);
}

static void
describe_port(struct port_set *ports, uint16_t id)
{
	struct port_report port;

	port_set_read_port(ports, id, &port);
	LOG_ALWAYS(INFO, "port %u: %s%s%s (%s%s%s), mtu %u, %u rx and %u tx queues%s, link %s", id,
		   port.alias, port.alias[0] != '\0' ? ", " : "", port.name, port.driver,
		   port.interface[0] != '\0' ? " on " : "", port.interface, port.mtu,
		   port.rx_queues, port.tx_queues,
		   port.tx_queues < ports->workers ? " (shared by workers)" : "",
		   port.link_up ? "up" : "down");
}

static void
describe_lcores(const struct datapath *datapath)
{
	struct line line = {0};

	for (unsigned i = 0; i < datapath->worker_count; i++) {
		const struct worker *worker = datapath->workers[i];

		append(&line, "; %u polls%s", worker->lcore,
		       worker->rx_count == 0 ? " nothing" : "");
		for (unsigned q = 0; q < worker->rx_count; q++)
			append(&line, " %u:%u", worker->rx[q].port, worker->rx[q].queue);
	}
	LOG_ALWAYS(INFO, "lcores: %u controls%s (port:queue)", rte_get_main_lcore(), line.text);
}

static void
describe_tables(const struct store *store)
{

	struct emoma_stats stats;
	struct line line = {0};

	for (unsigned table = 0; table < TABLE_COUNT; table++) {
		emoma_get_stats(store->tables.table[table], &stats);
		if (!table_has_prefixes(table) || stats.keys != 0)
			append(&line, "%s %" PRIu64 "/%zu, ", table_name(table), stats.keys,
			       store->capacity[table]);
	}
	append(&line, "in %s", placement_kind());
	if (store->node >= 0)
		append(&line, " on node %d", store->node);
	LOG_ALWAYS(INFO, "tables: %s; lookup path %s", line.text, emoma_path_name(stats.path));
}

static void
check_nodes(const struct datapath *datapath, const struct worker *worker, int table_node)
{
	uint64_t polled = 0;

	if (worker->rx_count != 0 && table_node >= 0 && worker->node != table_node)
		LOG_ALWAYS(
			WARNING,
			"lcore %u is on NUMA node %d, but the tables are on node %d: its lookups will be slower",
			worker->lcore, worker->node, table_node);

	for (unsigned q = 0; q < worker->rx_count; q++)
		polled |= RTE_BIT64(worker->rx[q].port);
	FOR_EACH_BIT(id, polled) {
		const struct port *port = &datapath->ports->ports[id];

		if (port->node >= 0 && port->node != worker->node)
			LOG_ALWAYS(
				WARNING,
				"port %u is on NUMA node %d, but lcore %u polls it from node %d: choose lcores on the port's node",
				port->id, port->node, worker->lcore, worker->node);
	}
}

static void
check_learning(const struct port_set *ports)
{
	FOR_EACH_BIT(id, ports->options->learn ? ports->mask : 0) {
		struct miss_action miss = miss_for_port(ports->options, id);

		if (miss.action == RULE_OUTPUT && port_is_group(miss.port)) {
			LOG_ALWAYS(
				WARNING,
				"with --learn, frames for a learned host go straight to its port, and not to the group %s; leave --learn out if the group is to see them",
				group_name(miss.port - GROUP_FIRST));
			return;
		}
	}
}

void
summary_started(const struct datapath *datapath, const struct store *store)
{
	FOR_EACH_BIT(id, datapath->ports->mask)
		describe_port(datapath->ports, id);
	describe_lcores(datapath);
	describe_tables(store);
	check_learning(datapath->ports);
	for (unsigned i = 0; i < datapath->worker_count; i++)
		check_nodes(datapath, datapath->workers[i], store->node);
	LOG_ALWAYS(INFO, "version %s is ready, with its socket at %s", EMOMA_VERSION,
		   datapath->options->socket_path);
}

void
summary_port_losses(struct datapath *datapath)
{
	FOR_EACH_BIT(id, datapath->ports->mask) {
		struct port_report port;
		struct line line = {0};

		datapath_read_port(datapath, id, &port);
		for (unsigned c = PORT_RX_MISSED; c <= PORT_TX_ERRORS; c++) {
			if (port.count[c] != 0)
				append(&line, " %s %" PRIu64, port_counter_names[c], port.count[c]);
		}
		if (line.length != 0)
			LOG_ALWAYS(WARNING, "port %u (%s): its driver reports%s", port.id,
				   port.label, line.text);
	}
}

void
summary_stopped(const struct datapath *datapath)
{
	struct worker_counters totals;
	struct mbuf_report mbufs;
	struct line drops = {0};

	datapath_read_totals(datapath, &totals);
	port_set_read_mbufs(datapath->ports, &mbufs);
	for (unsigned reason = 0; reason < DROP_REASON_COUNT; reason++) {
		if (totals.drops[reason] != 0)
			append(&drops, "%s%s %" PRIu64, drops.length == 0 ? " (" : ", ",
			       drop_reason_names[reason], totals.drops[reason]);
	}
	LOG_ALWAYS(INFO,
		   "stopped: received %" PRIu64 ", forwarded %" PRIu64 ", dropped %" PRIu64
		   "%s%s; %u of %u mbufs still held",
		   totals.count[WORKER_RECEIVED], totals.count[WORKER_FORWARDED],
		   totals.count[WORKER_DROPPED], drops.text, drops.length != 0 ? ")" : "",
		   mbufs.in_use, mbufs.total);
}
