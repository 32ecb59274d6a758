/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts the parts in the order that they depend on each other, and winds them down together. */
#include "fwd/manager/manager.h"

#include <stdlib.h>

#include <rte_common.h>
#include <rte_eal.h>
#include <rte_lcore.h>

#include "fwd/manager/preload.h"
#include "fwd/rpc/listener.h"
#include "fwd/rpc/server.h"
#include "fwd/rpc/telemetry.h"

struct manager {
	struct store *store;
	struct control *control;
	struct state *state;
	struct listener listener;
	struct server *server;
	struct sources sources;
};

void
manager_memory_need(const struct options *options, unsigned port_count, struct memory_need *out)
{
	port_count = RTE_MAX(port_count, 1U);
	out->heap = store_ring_bytes(options);
	out->on_demand = store_sparse_bytes(options, port_count);
	for (int table = 0; table < TABLE_COUNT; table++) {
		out->table[table] = store_table_bytes(options, port_count, table);
		out->heap += out->table[table];
	}
}

static int
make_store(struct store **out, const struct store_params *params, struct text_error *error)
{
	int result = store_create(out, params);

	if (result == -ENOTSUP)
		text_error_set(error, "bad_value", NULL, "this CPU lacks the %s lookup path",
			       emoma_path_name(params->options->lookup_path));
	else if (result == -ENOBUFS)
		text_error_set(
			error, "out_of_memory", NULL,
			"cannot map %zu bytes for actions and records; lower --capacity, or raise the limit on address space",
			store_sparse_bytes(params->options, params->port_count));
	else if (result == -ENOMEM)
		text_error_set(error, "out_of_memory", NULL,
			       "there is too little memory for the tables");
	else if (result != 0)
		text_error_set(error, "bad_value", NULL,
			       "cannot make tables that large; lower --capacity or --learn-limit");
	return result;
}

int
manager_check(const struct options *options, uint64_t port_mask, size_t rules[TABLE_COUNT],
	      struct text_error *error)
{
	struct store_params params = {
		.options = options,
		.port_mask = port_mask != 0 ? port_mask : UINT64_MAX,
		.port_count = 1,
		.placement.node = -1,
	};
	struct store *store = NULL;

	memset(rules, 0, sizeof(store->rules));
	if (options->rule_files.count == 0)
		return 0;

	int result = make_store(&store, &params, error);

	if (result != 0)
		return result;
	result = preload(&options->rule_files, store, NULL, error);
	memcpy(rules, store->rules, sizeof(store->rules));
	store_free(store);
	return result;
}

static int
load_rules(struct manager *manager, const struct options *options, struct text_error *error)
{
	int result = 0;

	if (options->state_dir != NULL)
		result = state_open(&manager->state, options->state_dir, manager->store, error);
	/* Before any file is written, and before the ports are taken from a running forwarder. */
	if (result == 0 && options->socket_path != NULL)
		result = listener_open(&manager->listener, options->socket_path, error);
	if (result == 0)
		result = preload(&options->rule_files, manager->store, manager->state, error);
	if (result == 0 && manager->state != NULL)
		result = state_start(manager->state, manager->control, error);
	store_publish(manager->store);
	return result != 0 ? -EINVAL : 0;
}

int
manager_create(struct manager **out, const struct options *options, uint64_t port_mask, int node,
	       struct text_error *error)
{
	struct store_params params = {
		.options = options,
		.port_mask = port_mask,
		.port_count = RTE_MAX(__builtin_popcountll(port_mask), 1),
		.workers = rte_lcore_count() - 1,
		.placement = {.dpdk_heap = true, .node = node},
	};
	struct manager *manager = calloc(1, sizeof(*manager));

	if (manager == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	manager->sources.options = options;
	manager->sources.port_mask = port_mask;

	int result = make_store(&manager->store, &params, error);

	if (result == 0 && (result = control_create(&manager->control, manager->store)) != 0)
		result = text_fail(error, "out_of_memory", NULL, "cannot make the control ring: %s",
				   strerror(-result));
	if (result == 0)
		result = load_rules(manager, options, error);
	if (result != 0)
		manager_free(manager);
	else
		*out = manager;
	return result;
}

struct tables *
manager_tables(struct manager *manager)
{
	return &manager->store->tables;
}

const char *
manager_memory_kind(const struct manager *manager __rte_unused)
{
	return rte_eal_has_hugepages() ? "hugepages" : "ordinary pages";
}

int
manager_memory_node(const struct manager *manager)
{
	return manager->store->placement.found_node;
}

int
manager_listen(struct manager *manager, struct datapath *datapath, struct text_error *error)
{
	struct sources *sources = &manager->sources;

	sources->control = manager->control;
	sources->datapath = datapath;
	sources->state = manager->state;
	sources->memory_kind = manager_memory_kind(manager);
	sources->memory_node = manager_memory_node(manager);

	int result = server_start(&manager->server, manager->listener.fd, sources);

	if (result != 0)
		return text_fail(error, "socket_error", NULL, "cannot start the socket thread: %s",
				 strerror(-result));
	telemetry_start(sources);
	return 0;
}

/* The other threads wait for their requests, so the control lcore serves them to the end. */
static void
wind_down(struct manager *manager)
{
	for (bool busy = manager->control != NULL; busy;) {
		busy = !telemetry_wind_down();
		busy |= manager->server != NULL && !server_wind_down(manager->server);
		busy |= manager->state != NULL && !state_wind_down(manager->state);
		busy |= control_drain(manager->control);
	}
	server_free(manager->server);
	manager->server = NULL;
	listener_close(&manager->listener);
}

void
manager_run(struct manager *manager)
{
	control_run(manager->control);
	wind_down(manager);
}

void
manager_stop(struct manager *manager)
{
	control_stop(manager->control);
}

void
manager_free(struct manager *manager)
{
	if (manager == NULL)
		return;
	wind_down(manager);
	state_close(manager->state);
	control_free(manager->control);
	store_free(manager->store);
	free(manager);
}
