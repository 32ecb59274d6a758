/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Everything that manages the rules, as one part: the tables, the control lcore, the state
 * directory and the socket. Functions that can fail return a negative errno and fill in `error`.
 */
#ifndef FWD_MANAGER_MANAGER_H
#define FWD_MANAGER_MANAGER_H

#include "fwd/config/options.h"
#include "fwd/datapath/report.h"
#include "fwd/datapath/tables.h"
#include "text/error.h"

struct manager;

/* In bytes. */
struct memory_need {
	size_t table[TABLE_COUNT];
	size_t heap; /* from DPDK's heap: the tables and the rings */
	size_t on_demand; /* ordinary memory, if every rule had rewrites, counters and timeouts */
};

/* Needs no EAL. The number of ports matters only with a learning limit per port. */
void manager_memory_need(const struct options *options, unsigned port_count,
			 struct memory_need *out);

/*
 * Loads the rule files into tables in ordinary memory, as a start would, and counts the rules.
 * Needs no EAL, and leaves the state directory alone. A `port_mask` of 0 accepts every port.
 */
int manager_check(const struct options *options, uint64_t port_mask, size_t rules[TABLE_COUNT],
		  struct text_error *error);

/*
 * Makes the tables on NUMA node `node`, for rte_lcore_count() - 1 workers, and puts the stored
 * rules and the rule files in them. -ENOMEM means that DPDK's heap is too small.
 * It also claims options->socket_path, unless that is NULL. `options` must outlive the manager.
 */
int manager_create(struct manager **out, const struct options *options, uint64_t port_mask,
		   int node, struct text_error *error);

struct tables *manager_tables(struct manager *manager);

/* "hugepages" or "ordinary pages", and the node that the kernel says the tables are on, or -1. */
const char *manager_memory_kind(const struct manager *manager);
int manager_memory_node(const struct manager *manager);

/* Starts serving the socket and telemetry. Requests are answered once manager_run() runs. */
int manager_listen(struct manager *manager, struct datapath *datapath, struct text_error *error);

/*
 * Is the control lcore, until manager_stop(). By the time it returns, the socket is closed and
 * nothing here reads the datapath any more. Workers must keep running, or be offline for RCU.
 */
void manager_run(struct manager *manager);

/* For any thread or signal handler, also before manager_run(). */
void manager_stop(struct manager *manager);

/* The workers must have stopped. NULL is allowed. */
void manager_free(struct manager *manager);

#endif
