/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts the parts in the order that they depend on each other, and winds them down together. */
#include "fwd/startup/control_plane.h"

#include <stdlib.h>

#include <rte_common.h>
#include <rte_eal.h>
#include <rte_lcore.h>

#include "containers/bit_mask.h"
#include "fwd/log/log.h"
#include "fwd/ports/port_naming.h"
#include "fwd/rpc/listener.h"
#include "fwd/rpc/server.h"
#include "fwd/rpc/telemetry.h"
#include "fwd/startup/preload.h"
#include "fwd/startup/reload.h"
#include "fwd/startup/rule_digest.h"

#define CHECK_TRIES 5

struct control_plane {
	struct store *store;
	struct control *control;
	struct state *state;
	struct listener listener;
	struct server *server;
	struct sources sources;
	struct reload reload;
	bool files_unsaved; /* the store has taken rule files in, and the state has not */
};

void
control_plane_memory_need(const struct options *options, unsigned port_count,
			  struct memory_need *out)
{
	port_count = RTE_MAX(port_count, 1U);
	out->heap = out->least_heap = store_ring_bytes(options);
	out->on_demand = store_sparse_bytes(options, port_count);
	for (int table = 0; table < TABLE_COUNT; table++) {
		size_t capacity = options->capacity[table];

		out->heap += store_table_bytes(options, port_count, table, capacity, false);
		out->least_heap += store_table_bytes(options, port_count, table, capacity, true);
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

/* Files that the state has taken in are not loaded again, so that a plain restart undoes no change.
 */
static bool
are_taken_in(uint64_t digest, uint64_t stored_digest)
{
	if (digest == NO_DIGEST || digest != stored_digest)
		return false;
	LOG_ALWAYS(
		NOTICE,
		"the rule files have not changed since the state took them in, so they are not loaded again");
	return true;
}

/* The stored numbers may be out of date, so each port is known by what it is attached to. */
static int
check_stored_pairs(struct store *store, const struct port_roster *stored,
		   const struct port_names *ports, struct text_error *error)
{
	FOR_EACH_BIT(id, ports->paired != 0 ? store_ports_named(store) & stored->mask : 0) {
		const struct port_identity *port = &stored->ports[id];
		const char *name = port->place[0] != '\0' ? port->place : port->device;

		if (!ports->incomplete && (ports_named(ports, span_of(name)) & ports->paired) != 0)
			return text_fail(
				error, "unknown_port", NULL,
				"stored rules name %s, which is now one side of a pair that only its group may use; start without that group, and delete them",
				name);
	}
	return 0;
}

static int
check_once(struct store **store, const struct options *options, const struct port_names *ports,
	   struct text_error *error)
{
	struct store_params params = {options, .port_mask = UINT64_MAX, .port_count = 1,
				      .placement.node = -1};
	const struct string_list *files = &options->rule_files;
	struct port_roster stored_ports = {0};
	uint64_t stored_digest = NO_DIGEST;
	int result = make_store(store, &params, error);

	roster_add_groups(&stored_ports, ports);
	if (result == 0 && options->state_dir != NULL)
		result = state_peek(options->state_dir, *store, &stored_ports, &stored_digest,
				    error);
	if (result == 0)
		result = check_stored_pairs(*store, &stored_ports, ports, error);
	if (result != 0 || files->count == 0 ||
	    (stored_digest != NO_DIGEST &&
	     are_taken_in(rule_digest(files, ports, &stored_ports), stored_digest)))
		return result;
	(*store)->port_mask = ports->mask;
	return preload(files, ports, *store, NULL, error);
}

int
control_plane_check(const struct options *options, const struct port_names *ports,
		    size_t rules[TABLE_COUNT], size_t capacity[TABLE_COUNT],
		    struct text_error *error)
{
	int result = options->rule_files.count != 0 || options->state_dir != NULL ? -EAGAIN : 0;

	memset(rules, 0, TABLE_COUNT * sizeof(*rules));
	memcpy(capacity, options->capacity, TABLE_COUNT * sizeof(*capacity));
	for (int tries = 0; result == -EAGAIN && tries < CHECK_TRIES; tries++) {
		struct store *store = NULL;

		result = check_once(&store, options, ports, error);
		if (result == 0) {
			memcpy(rules, store->rules, sizeof(store->rules));
			memcpy(capacity, store->capacity, sizeof(store->capacity));
		}
		store_free(store);
	}
	return result;
}

static int
load_files(struct control_plane *plane, const struct port_set *ports,
	   const struct port_roster *roster, struct text_error *error)
{
	const struct string_list *files = &ports->options->rule_files;
	struct reload *reload = &plane->reload;

	if (files->count == 0)
		return 0;
	if (plane->state == NULL)
		reload->matches = match_list_new();
	else
		reload->digest = rule_digest(files, &ports->names, roster);
	if (plane->state != NULL && are_taken_in(reload->digest, state_rule_files(plane->state)))
		return 0;
	plane->files_unsaved = true;
	return preload(files, &ports->names, plane->store, reload->matches, error);
}

static int
load_rules(struct control_plane *plane, const struct port_set *ports, struct text_error *error)
{
	const struct options *options = ports->options;
	struct port_roster roster;
	int result = 0;

	port_set_read_roster(ports, &roster);
	if (options->state_dir != NULL)
		result =
			state_open(&plane->state, options->state_dir, plane->store, &roster, error);
	/* Before the ports are taken from a running forwarder. */
	if (result == 0 && options->socket_path != NULL)
		result = listener_open(&plane->listener, options->socket_path,
				       options->socket_group, error);
	if (result == 0)
		result = load_files(plane, ports, &roster, error);
	store_publish(plane->store);
	return result != 0 ? -EINVAL : 0;
}

int
control_plane_create(struct control_plane **out, const struct options *options,
		     const struct port_set *ports, int node, struct text_error *error)
{
	struct store_params params = {
		.options = options,
		.port_mask = ports->mask & ~ports->names.paired,
		.port_count = RTE_MAX(mask_count(ports->mask), 1U),
		.workers = rte_lcore_count() - 1,
		.placement = {.dpdk_heap = true, .node = node},
	};
	struct control_plane *plane = calloc(1, sizeof(*plane));

	if (plane == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");

	int result = make_store(&plane->store, &params, error);

	if (result == 0 && (result = control_create(&plane->control, plane->store)) != 0)
		result = text_fail(error, "out_of_memory", NULL, "cannot make the control ring: %s",
				   strerror(-result));
	if (result == 0)
		result = load_rules(plane, ports, error);
	if (result != 0)
		control_plane_free(plane);
	else
		*out = plane;
	return result;
}

struct store *
control_plane_store(struct control_plane *plane)
{
	return plane->store;
}

int
control_plane_commit(struct control_plane *plane, struct text_error *error)
{
	if (plane->state == NULL)
		return 0;
	if ((plane->files_unsaved && state_save(plane->state, plane->reload.digest, error) != 0) ||
	    state_start(plane->state, plane->control, error) != 0)
		return -EINVAL;
	return 0;
}

int
control_plane_listen(struct control_plane *plane, struct datapath *datapath, sem_t *reloads,
		     struct text_error *error)
{
	struct sources *sources = &plane->sources;

	sources->options = plane->store->options;
	sources->control = plane->control;
	sources->store = plane->store;
	sources->datapath = datapath;
	sources->ports = datapath->ports;
	sources->state = plane->state;

	int result = server_start(&plane->server, plane->listener.fd, sources);

	if (result != 0)
		return text_fail(error, "socket_error", NULL, "cannot start the socket thread: %s",
				 strerror(-result));
	telemetry_start(sources);

	plane->reload.options = sources->options;
	plane->reload.ports = sources->ports;

	plane->reload.control = plane->control;
	plane->reload.state = plane->state;
	return reload_start(&plane->reload, reloads, error);
}

/* The other threads wait for their requests, so the control lcore serves them to the end. */
static void
wind_down(struct control_plane *plane)
{
	for (bool busy = plane->control != NULL; busy;) {
		busy = !telemetry_wind_down();
		busy |= !reload_wind_down(&plane->reload);
		busy |= plane->server != NULL && !server_wind_down(plane->server);
		busy |= plane->state != NULL && !state_wind_down(plane->state);
		busy |= control_drain(plane->control);
	}
	server_free(plane->server);
	plane->server = NULL;
	listener_close(&plane->listener);
}

void
control_plane_run(struct control_plane *plane)
{
	control_run(plane->control);
	wind_down(plane);
}

void
control_plane_stop(struct control_plane *plane)
{
	control_stop(plane->control);
}

void
control_plane_free(struct control_plane *plane)
{
	if (plane == NULL)
		return;
	wind_down(plane);
	match_list_free(plane->reload.matches);
	state_close(plane->state);
	control_free(plane->control);
	store_free(plane->store);
	free(plane);
}
