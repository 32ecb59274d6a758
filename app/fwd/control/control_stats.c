/* SPDX-License-Identifier: BSD-3-Clause */
/* Names and gathers the control lcore's statistics. Clients rely on the names. */
#include "fwd/control/control_stats.h"

#include <rte_ring.h>

#include "fwd/control/request.h"
#include "fwd/store/store.h"

const char *const control_counter_names[CONTROL_COUNTER_COUNT] = {
	[CONTROL_RING_DEPTH] = "ring_depth",
	[CONTROL_RING_SIZE] = "ring_size",
	[CONTROL_LEARN_RING_DEPTH] = "learn_ring_depth",
	[CONTROL_ACTIONS] = "actions",
	[CONTROL_RECORDS] = "records",
	[CONTROL_REQUESTS] = "requests",
	[CONTROL_ADDED] = "added",
	[CONTROL_REPLACED] = "replaced",
	[CONTROL_DELETED] = "deleted",
	[CONTROL_REFUSED] = "refused",
	[CONTROL_IDLE_EXPIRED] = "idle_expired",
	[CONTROL_HARD_EXPIRED] = "hard_expired",
	[CONTROL_HOSTS_LEARNED] = "hosts_learned",
	[CONTROL_HOSTS_MOVED] = "hosts_moved",
	[CONTROL_HOSTS_AGED] = "hosts_aged",
	[CONTROL_HOSTS_LOST] = "hosts_lost",
	[CONTROL_HOSTS_REFUSED] = "hosts_refused",
	[CONTROL_TRACK_RING_DEPTH] = "track_ring_depth",
	[CONTROL_FLOWS_TRACKED] = "flows_tracked",
	[CONTROL_FLOWS_AGED] = "flows_aged",
	[CONTROL_FLOWS_EVICTED] = "flows_evicted",
	[CONTROL_TRACK_REFUSED] = "track_refused",
	[CONTROL_WAKEUPS] = "wakeups",
};

void
control_stats_count_request(struct control_stats *stats, const struct request *request)
{
	if (request_lacks_room(request))
		stats->table[refused_rule(&request->add)->table].refusals++;
	if (request->refusal != REFUSAL_NONE) {
		stats->count[CONTROL_REFUSED] += request->op != OP_LIST;
	} else if (request->op == OP_ADD) {
		stats->count[CONTROL_ADDED] += request->add.added;
		stats->count[CONTROL_REPLACED] += request->add.count - request->add.added;
	} else if (request->op == OP_DELETE) {
		stats->count[CONTROL_DELETED] += request->delete.deleted;
	} else if (request->op == OP_FLUSH) {
		stats->count[CONTROL_DELETED] += request->flush.deleted;
	}
	stats->count[CONTROL_REQUESTS]++;
}

void
control_stats_read_store(struct control_stats *stats, const struct store *store)
{
	stats->limits = store_limits(store);
	stats->uptime_us = store->clock.run_us;
	if (store->tables.learn_ring != NULL)
		stats->count[CONTROL_LEARN_RING_DEPTH] = rte_ring_count(store->tables.learn_ring);
	stats->count[CONTROL_ACTIONS] = store->actions.pool.live;
	stats->count[CONTROL_RECORDS] = store->records.pool.live;
	stats->count[CONTROL_HOSTS_LEARNED] = store->fdb.totals.learned;
	stats->count[CONTROL_HOSTS_MOVED] = store->fdb.totals.moved;
	stats->count[CONTROL_HOSTS_AGED] = store->fdb.totals.aged;
	stats->count[CONTROL_HOSTS_LOST] = store->fdb.totals.lost;
	stats->count[CONTROL_HOSTS_REFUSED] = store->fdb.totals.refused;
	stats->count[CONTROL_TRACK_RING_DEPTH] = tracking_backlog(store);
	stats->count[CONTROL_FLOWS_TRACKED] = store->tracking.totals.tracked;
	stats->count[CONTROL_FLOWS_AGED] = store->tracking.totals.aged;
	stats->count[CONTROL_FLOWS_EVICTED] = store->tracking.totals.evicted;
	stats->count[CONTROL_TRACK_REFUSED] = store->tracking.totals.uncounted;
	for (int table = 0; table < TABLE_COUNT; table++) {
		emoma_get_stats(store->tables.table[table], &stats->table[table].emoma);
		stats->table[table].rules = store->rules[table];
		stats->table[table].capacity = store->capacity[table];
		stats->table[table].learn_limit = store_learn_limit(store, table);
	}
	memcpy(stats->learned, store->fdb.on_port, sizeof(stats->learned));
}
