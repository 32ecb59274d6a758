/* SPDX-License-Identifier: BSD-3-Clause */
/* What the store has room for, and the policy by which its tables grow. */
#ifndef FWD_STORE_SIZING_H
#define FWD_STORE_SIZING_H

#include "fwd/config/options.h"
#include "rule/room.h"

struct rte_ring;
struct store;

/* The entries that fit beside the rules of a table of this capacity, while none is learned. */
size_t learned_room(const struct options *options, enum table_id table, size_t capacity,
		    unsigned port_count);

/* The actions, or the records, that rules can need at these capacities, if there are that many. */
size_t pool_need(const size_t capacity[TABLE_COUNT]);

/* The records that are set aside for tracked flows, at any capacity. */
size_t records_for_tracking(const struct options *options);

/* The cells that the table needs for this capacity. Learned entries beyond their share stay. */
size_t store_cells_for(const struct store *store, enum table_id table, size_t capacity);

/* Sets the limits, for which the table must have the cells. */
void store_set_capacity(struct store *store, enum table_id table, size_t capacity);

/* What the rules take now, and the most that they may take once the tables have grown. */
struct room store_taken(const struct store *store);
struct room store_limits(const struct store *store);

/* The same for an add: a table that has just failed to grow stays as it is, and a resize counts. */
struct room store_limits_now(const struct store *store);

/* Adds what a rule would take beyond that. `old` is its match's present value, or NULL. */
void store_count_need(const struct store *store, const struct rule *rule, const uint64_t *old,
		      struct room *taken);

/* For --rules a table grows this far, even if it has been shrunk below --capacity. */
size_t ceiling_for_files(const struct options *options, enum table_id table);

/* The capacity for this many rules: the present one, or at least twice that, as far as it may. */
size_t store_capacity_for(const struct store *store, enum table_id table, size_t rules);

bool store_may_grow(const struct store *store, enum table_id table);

/* Whether it may, and that would give learned entries more room. */
bool store_can_learn_more(const struct store *store, enum table_id table);

/* The flows that the table may track, or the hosts that it may learn on each port. */
size_t store_learn_limit(const struct store *store, enum table_id table);

/* Up to `most`. Reports that a larger table would have room for are left in the ring till then. */
unsigned store_reports_to_take(struct store *store, enum table_id table,
			       const struct rte_ring *ring, unsigned most);

/* Whether its rules, or its learned entries if growing would help them, are near their limit. */
bool store_is_crowded(const struct store *store, enum table_id table);

/* These two resize at one go a table that no other thread reads. They return 0 or -ENOMEM. */
int table_resize_now(struct emoma **table, size_t cells);
int store_resize_now(struct store *store, enum table_id table, size_t capacity);

#endif
