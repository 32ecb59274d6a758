/* SPDX-License-Identifier: BSD-3-Clause */
/* The forwarding database, which is the learned entries of l2: learning, moves, the limit per port,
 * and ageing. */
#ifndef FWD_STORE_FDB_H
#define FWD_STORE_FDB_H

#include "fwd/config/options.h"
#include "fwd/store/clock.h"
#include "fwd/store/entry.h"
#include "fwd/store/index_pool.h"
#include "fwd/store/store_events.h"
#include "fwd/store/timers.h"

struct fdb_totals {
	uint64_t learned;
	uint64_t moved;
	uint64_t aged;
	uint64_t lost; /* with their link */
	uint64_t refused; /* their port was at its limit */
};

#define ANY_VLAN (-1)

struct fdb_filter {
	uint64_t ports;
	int vlan; /* or ANY_VLAN */
};

struct fdb {
	enum table_id table;
	struct tables *tables;
	const struct clock *clock;
	struct store_events *events;
	struct l2_key *keys;
	struct index_pool pool;
	struct timers timers;
	uint32_t ageing_s;
	uint32_t port_limit;
	uint32_t on_port[PORTS_MAX];
	uint64_t lost_links; /* the ports whose hosts are being forgotten */
	uint64_t next_swept; /* the slot that this has got to */
	struct fdb_totals totals;
};

/* How many entries one port may have, when l2 has this capacity. 0 without --learn. */
uint32_t fdb_port_limit(const struct options *options, size_t capacity, unsigned port_count);

size_t fdb_memory_size(size_t limit);

/* Also sets tables->fdb_seen. */
void fdb_init(struct fdb *fdb, struct arena *arena, const struct options *options,
	      unsigned port_count, int node, struct tables *tables, const struct clock *clock);

/* A port that has more keeps them, and learns no more. */
void fdb_set_port_limit(struct fdb *fdb, uint32_t limit, unsigned port_count);

/* The entries that there can be with this limit. */
size_t fdb_room(const struct fdb *fdb, uint32_t limit, unsigned port_count);

/* How many more the fullest port may learn. */
uint32_t fdb_headroom(const struct fdb *fdb);

/* Tells the workers which ports are at their limit: none, if the table can grow. */
void fdb_publish_full(struct fdb *fdb, bool can_grow);

void fdb_learn(struct fdb *fdb, const struct learn_event *event);

/* Handles one due timer, or returns false when none is left for this tick. */
bool fdb_age_next(struct fdb *fdb);

/*
 * Forgets the hosts that fit the filter, in this many slots from *next on. It counts them in
 * *forgotten, and returns whether it has passed the last slot.
 */
bool fdb_sweep(struct fdb *fdb, struct fdb_filter filter, unsigned slots, uint64_t *next,
	       uint64_t *forgotten);

/* Looks at up to this many entries for hosts whose link has gone. Returns false if idle. */
bool fdb_forget_lost(struct fdb *fdb, unsigned slots);

/* For an entry that has left the table. */
void fdb_release(struct fdb *fdb, uint64_t value);

void fdb_describe(const struct fdb *fdb, uint64_t value, struct rule_entry *entry);

#endif
