/* SPDX-License-Identifier: BSD-3-Clause */
/* Gathers the statistics of the control lcore, the datapath, the journal and the socket. */
#include "fwd/rpc/stats.h"

#include <unistd.h>

#include <rte_version.h>

#include "fwd/config/miss_option.h"
#include "fwd/ports/port_naming.h"
#include "fwd/rpc/group_report.h"
#include "fwd/rpc/json_build.h"
#include "fwd/rpc/protocol.h"
#include "text/span.h"

struct named_value {
	const char *name;
	uint64_t value;
};

static const char *const socket_counter_names[SOCKET_COUNTER_COUNT] = {
	[SOCKET_CLIENTS] = "clients",	      [SOCKET_BUFFERED_BYTES] = "buffered_bytes",
	[SOCKET_CONNECTIONS] = "connections", [SOCKET_TURNED_AWAY] = "turned_away",
	[SOCKET_MESSAGES] = "messages",	      [SOCKET_ERRORS] = "errors",
	[SOCKET_SUBSCRIBERS] = "subscribers", [SOCKET_EVENTS] = "events",
	[SOCKET_EVENTS_LOST] = "events_lost",
};

static json_t *
with_counters(json_t *object, const char *const names[], const uint64_t values[], int count)
{
	for (int i = 0; i < count; i++)
		object = with(object, names[i], json_integer(values[i]));
	return object;
}

static json_t *
counters_to_json(const char *const names[], const uint64_t values[], int count)
{
	return with_counters(json_object(), names, values, count);
}

static json_t *
values_to_json(const struct named_value values[], size_t count)
{
	json_t *object = json_object();

	for (size_t i = 0; i < count; i++)
		object = with(object, values[i].name, json_integer(values[i].value));
	return object;
}

static json_t *
by_table(const uint64_t values[TABLE_COUNT])
{
	json_t *object = json_object();

	for (int table = 0; table < TABLE_COUNT; table++)
		object = with(object, table_name(table), json_integer(values[table]));
	return object;
}

static json_t *
table_to_json(enum table_id id, const struct table_stats *table,
	      const struct worker_counters *totals)
{
	const struct emoma_stats *stats = &table->emoma;
	uint64_t lookups =
		totals->hits[id] + totals->misses[id] +
		(table_info[id].learns == LEARNS_HOSTS ? totals->count[WORKER_SOURCE_LOOKUPS] : 0);
	const struct named_value values[] = {
		{"rules", table->rules},
		{"learned", stats->keys - table->rules},
		{"capacity", table->capacity},
		{"resizing_to", table->resizing_to},
		{"resizes", table->resizes},
		{"cells", stats->cells},
		{"in_second", stats->in_second},
		{"stash", stats->stash},
		{"stash_peak", stats->stash_peak},
		{"filter_bits", stats->filter_bits},
		{"filter_bits_set", stats->filter_bits_set},
		{"memory_bytes", stats->memory_bytes},
		{"hits", totals->hits[id]},
		{"misses", totals->misses[id]},
		{"lookups", lookups},
		{"retries", stats->retries},
		{"bucket_reads", lookups + stats->retries},
		{"inserts", stats->inserts},
		{"deletes", stats->deletes},
		{"steps", stats->steps},
		{"scrubbed", stats->scrubbed},
		{"refusals", table->refusals},
	};

	return values_to_json(values, ARRAY_SIZE(values));
}

static json_t *
with_packets(json_t *object, const struct worker_counters *counters)
{
	object = with_counters(object, worker_counter_names, counters->count, WORKER_COUNTER_COUNT);
	object = with(object, "hits", by_table(counters->hits));
	object = with(object, "misses", by_table(counters->misses));
	return with(object, "drops",
		    counters_to_json(drop_reason_names, counters->drops, DROP_REASON_COUNT));
}

/* The totals come from the same readings, so that they are the sum of what is shown. */
static json_t *
workers_to_json(const struct datapath *datapath, struct worker_counters *totals)
{
	json_t *workers = json_array();
	struct worker_counters counters;

	for (unsigned i = 0; i < datapath->worker_count; i++) {
		const struct worker *worker = datapath->workers[i];
		json_t *object = json_pack("{si si si}", "lcore", worker->lcore, "node",
					   worker->node, "rx_queues", worker->rx_count);

		worker_read_counters(worker, &counters);
		worker_counters_add(totals, &counters);
		workers = with_item(workers, with_packets(object, &counters));
	}
	return workers;
}

static json_t *
ports_to_json(const struct sources *sources, const struct control_stats *control)
{
	json_t *ports = json_array();
	struct port_report port;

	FOR_EACH_BIT(id, sources->ports->mask) {
		datapath_read_port(sources->datapath, id, &port);

		json_t *object = json_pack(
			"{si so ss so so ss si sb so si si si si}", "port", port.id, "name",
			printable_to_json(port.name), "alias", port.alias, "interface",
			printable_to_json(port.interface), "driver", printable_to_json(port.driver),
			"mac", port.mac, "node", port.node, "link_up", port.link_up, "down_reason",
			printable_to_json(port.down_reason), "mtu", port.mtu, "rx_queues",
			port.rx_queues, "tx_queues", port.tx_queues, "learned",
			control->learned[port.id]);

		ports = with_item(ports, with_counters(object, port_counter_names, port.count,
						       PORT_COUNTER_COUNT));
	}
	return ports;
}

static json_t *
socket_to_json(const struct sources *sources)
{
	uint64_t values[SOCKET_COUNTER_COUNT];

	for (int i = 0; i < SOCKET_COUNTER_COUNT; i++)
		values[i] = sources->socket[i];
	return counters_to_json(socket_counter_names, values, SOCKET_COUNTER_COUNT);
}

static json_t *
state_to_json(const struct state *state)
{
	uint64_t values[STATE_COUNTER_COUNT];

	if (state == NULL)
		return json_null();
	state_read_counters(state, values);
	return counters_to_json(state_counter_names, values, STATE_COUNTER_COUNT);
}

json_t *
stats_to_json(const struct sources *sources, const struct control_stats *control)
{
	struct worker_counters totals = {0};
	struct mbuf_report mbufs;
	json_t *workers = workers_to_json(sources->datapath, &totals);
	json_t *tables = json_object(), *stats = json_object();

	port_set_read_mbufs(sources->ports, &mbufs);
	for (int id = 0; id < TABLE_COUNT; id++)
		tables = with(tables, table_name(id),
			      table_to_json(id, &control->table[id], &totals));

	stats = with(stats, "uptime", json_real((double)control->uptime_us / US_PER_SECOND));
	stats = with(stats, "tables", tables);
	stats = with(stats, "packets", with_packets(json_object(), &totals));
	stats = with(stats, "ports", ports_to_json(sources, control));
	stats = with(stats, "groups", groups_to_json(sources));
	stats = with(stats, "workers", workers);
	stats = with(stats, "mbufs",
		     json_pack("{sisi}", "total", mbufs.total, "in_use", mbufs.in_use));
	stats = with(
		stats, "control",
		counters_to_json(control_counter_names, control->count, CONTROL_COUNTER_COUNT));
	stats = with(stats, "socket", socket_to_json(sources));
	return with(stats, "state", state_to_json(sources->state));
}

static json_t *
miss_to_json(const struct miss_action *miss)
{
	json_t *object = json_pack("{ss}", "action", rule_action_name(miss->action));

	if (miss->action != RULE_OUTPUT)
		return object;
	return with(object, "port",
		    port_is_group(miss->port) ? json_string(group_name(miss->port - GROUP_FIRST))
					      : json_integer(miss->port));
}

static json_t *
with_port_miss(json_t *by_port, const struct options *options, unsigned id)
{
	struct miss_action miss = miss_for_port(options, id);
	char port[sizeof("65535")];

	snprintf(port, sizeof(port), "%u", id);
	return with(by_port, port, miss_to_json(&miss));
}

json_t *
with_miss_actions(json_t *object, const struct options *options)
{
	json_t *by_port = json_object();

	FOR_EACH_BIT(id, options->miss_given ? 0 : options->topology.wired)
		by_port = with_port_miss(by_port, options, id);
	for (size_t i = 0; i < options->port_miss_count; i++)
		by_port = with_port_miss(by_port, options, options->port_misses[i].in);
	return with(with(object, "miss", miss_to_json(&options->miss)), "port_miss", by_port);
}

static json_t *
learning_to_json(const struct options *options, const struct table_stats tables[TABLE_COUNT])
{
	const struct named_value values[] = {
		{"ageing", options->ageing_s},
		{"limit", tables[__builtin_ctz(tables_that_learn(LEARNS_HOSTS))].learn_limit},
	};

	return options->learn ? values_to_json(values, ARRAY_SIZE(values)) : json_null();
}

static json_t *
tracking_to_json(const struct options *options, const size_t capacity[TABLE_COUNT])
{
	if (!options->track)
		return json_null();

	json_t *object = json_pack("{si sI}", "timeout", options->track_timeout_s, "limit",
				   (json_int_t)tracking_total_limit(options, capacity));

	FOR_EACH_BIT(table, tables_that_learn(LEARNS_FLOWS))
		object = with(object, table_name(table),
			      json_integer(tracking_limit(options, table, capacity[table])));
	return object;
}

/* Every name that a request can give for a port, aliases first. */
static json_t *
names_to_json(struct port_set *ports)
{
	json_t *object = json_object();
	struct port_names names;

	port_set_read_names(ports, &names);
	for (int kind = 0; kind < PORT_NAME_KINDS; kind++) {
		for (unsigned i = 0; i < names.count; i++) {
			struct span name = span_of(names.items[i].text);
			uint64_t found = ports_named(&names, name);

			if (names.items[i].kind == kind && mask_count(found) == 1 &&
			    span_is_utf8(name))
				object = with(object, name.text,
					      json_integer(__builtin_ctzll(found)));
		}
	}
	return object;
}

json_t *
info_to_json(const struct sources *sources, const struct control_stats *control)
{
	const struct named_value limits[] = {
		{"message_bytes", LIMIT_MESSAGE_BYTES},
		{"nesting", LIMIT_NESTING},
		{"values", LIMIT_VALUES},
		{"batch_requests", LIMIT_BATCH_REQUESTS},
		{"request_rules", LIMIT_REQUEST_RULES},
		{"list_rules", LIMIT_LIST_RULES},
		{"clients", LIMIT_CLIENTS},
		{"buffered_bytes", LIMIT_BUFFERED_BYTES},
		{"counted_rules", control->limits.records},
		{"rewrites", control->limits.actions},
	};
	const struct options *options = sources->options;
	uint64_t capacity[TABLE_COUNT];
	json_t *info = json_pack("{ss si ss si ss ss si}", "version", EMOMA_VERSION, "protocol",
				 PROTOCOL_VERSION, "dpdk", rte_version(), "pid", getpid(),
				 "lookup_path", emoma_path_name(control->table[0].emoma.path),
				 "memory", placement_kind(), "node", sources->store->node);

	for (int id = 0; id < TABLE_COUNT; id++)
		capacity[id] = control->table[id].capacity;

	info = with(info, "ports", port_list_to_json(sources->ports->mask));
	info = with(info, "port_names", names_to_json(sources->ports));
	info = with(info, "workers", json_integer(sources->datapath->worker_count));
	info = with(info, "capacity", by_table(capacity));
	info = with(info, "max_capacity", by_table(control->limits.rules));
	info = with_topology(with_miss_actions(info, options), options);
	info = with(info, "learn", learning_to_json(options, control->table));
	info = with(info, "track", tracking_to_json(options, capacity));
	info = with(info, "state",
		    options->state_dir ? printable_to_json(options->state_dir) : json_null());
	return with(info, "limits", values_to_json(limits, ARRAY_SIZE(limits)));
}
