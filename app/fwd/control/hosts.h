/* SPDX-License-Identifier: BSD-3-Clause */
/* The learned entries of the l2 table: learning, moves, the limit per port, and ageing. */
#ifndef FWD_CONTROL_HOSTS_H
#define FWD_CONTROL_HOSTS_H

#include "fwd/control/clock.h"
#include "fwd/control/entry.h"
#include "fwd/control/figures.h"
#include "fwd/control/index_pool.h"
#include "fwd/control/timers.h"

struct hosts {
	struct tables *tables;
	const struct clock *clock;
	struct l2_key *keys;
	struct index_pool pool;
	struct timers timers;
	uint32_t ageing_s;
	uint32_t port_limit;
	uint32_t on_port[OPTIONS_MAX_PORTS];
};

/* How many entries one port may have, and all ports together. 0 without --learn. */
uint32_t hosts_port_limit(const struct options *options, unsigned port_count);
size_t hosts_limit(const struct options *options, unsigned port_count);

size_t hosts_memory_size(size_t limit);

/* Also sets tables->host_seen. */
int hosts_init(struct hosts *hosts, const struct options *options, unsigned port_count, int node,
	       struct tables *tables, const struct clock *clock);
void hosts_destroy(struct hosts *hosts);

/* These two add to the CONTROL_HOSTS_* members of `count`. */
void hosts_learn(struct hosts *hosts, const struct learn_event *event, uint64_t count[]);

/* Handles one due timer, or returns false when none is left for this tick. */
bool hosts_age_next(struct hosts *hosts, uint64_t count[]);

/* For an entry that has left the table. */
void hosts_release(struct hosts *hosts, uint64_t value);

void hosts_describe(const struct hosts *hosts, uint64_t value, struct rule_entry *entry);

#endif
