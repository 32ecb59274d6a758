/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The control plane as one part: the rule store, the control lcore, the state directory and
 * the socket. Functions that can fail return a negative errno and fill in `error`.
 */
#ifndef FWD_STARTUP_CONTROL_PLANE_H
#define FWD_STARTUP_CONTROL_PLANE_H

#include <semaphore.h>

#include "fwd/config/options.h"
#include "fwd/datapath/datapath.h"
#include "fwd/store/store.h"
#include "text/error.h"

struct control_plane;

/* In bytes. */
struct memory_need {
	size_t heap; /* from DPDK's heap: the tables and the rings */
	size_t least_heap; /* the same, if the tables keep no summaries */
	size_t on_demand; /* ordinary memory, if every rule had rewrites, counters and timeouts */
};

/* Needs no EAL. The number of ports matters only with a learning limit per port. */
void control_plane_memory_need(const struct options *options, unsigned port_count,
			       struct memory_need *out);

/*
 * Loads the stored rules and the rule files into ordinary memory, as a start would, and tells what
 * the tables then hold. It needs no EAL, and changes no file.
 */
int control_plane_check(const struct options *options, const struct port_names *ports,
			size_t rules[TABLE_COUNT], size_t capacity[TABLE_COUNT],
			struct text_error *error);

/*
 * Makes the tables on NUMA node `node`, for rte_lcore_count() - 1 workers, and puts the stored
 * rules and the rule files in them. -ENOMEM means that DPDK's heap is too small.
 * It also claims options->socket_path, unless that is NULL. `options` must outlive it.
 */
int control_plane_create(struct control_plane **out, const struct options *options,
			 const struct port_set *ports, int node, struct text_error *error);

struct store *control_plane_store(struct control_plane *plane);

/* Makes the first write to the state directory. */
int control_plane_commit(struct control_plane *plane, struct text_error *error);

/*
 * Starts serving the socket and telemetry, and reloading the rule files at each post of `reloads`.
 * Requests are answered once control_plane_run() runs.
 */
int control_plane_listen(struct control_plane *plane, struct datapath *datapath, sem_t *reloads,
			 struct text_error *error);

/*
 * Is the control lcore, until control_plane_stop(). By the time it returns, the socket is closed
 * and nothing here reads the datapath any more. Workers must keep running, or be offline for RCU.
 */
void control_plane_run(struct control_plane *plane);

/* For any thread or signal handler, also before control_plane_run(). */
void control_plane_stop(struct control_plane *plane);

/* The workers must have stopped. NULL is allowed. */
void control_plane_free(struct control_plane *plane);

#endif
