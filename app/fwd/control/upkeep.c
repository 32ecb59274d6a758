/* SPDX-License-Identifier: BSD-3-Clause */
/* Learning, tracking, ageing, expiry and scrubbing, and when each is next needed. */
#include "fwd/control/upkeep.h"

#include <rte_ring.h>

#define FDB_SLICE 512

/* Fewer reports wait for the next poll, so that a trickle does not keep the control lcore awake. */
#define FLOWS_WORTH_A_TURN 64

/* By this long after a tick, workers that sleep a millisecond at a time have caught up with it. */
#define WORKERS_LAG_MS 5

/* Workers make no system call, so their rings are polled: often while reports keep coming. */
#define RING_POLL_BUSY_MS 1
#define RING_POLL_IDLE_MS 10
#define RING_BUSY_FOR_US US_PER_SECOND

/*
 * A key can go home only when a cell or a filter bit has been freed. So each delete, and each key
 * that does go home, pays for a look at a few buckets, and the scrubbing ends when that is spent.
 */
#define SCRUB_BUCKETS_PER_GAIN 8
#define SCRUB_SLICE_BUCKETS 2048
#define SCRUB_PAUSE_MS 1

bool
upkeep_fdb(struct upkeep *upkeep)
{
	struct store *store = upkeep->store;
	struct learn_event events[FDB_SLICE];
	unsigned waiting, aged = 0;

	if (store->tables.learn_ring == NULL)
		return false;

	unsigned count = rte_ring_sc_dequeue_burst_elem(
		store->tables.learn_ring, events, sizeof(events[0]),
		store_reports_to_take(store, store->fdb.table, store->tables.learn_ring, FDB_SLICE),
		&waiting);

	if (count != 0) {
		clock_update(&store->clock); /* so that it is not before any of their frames */
		upkeep->last_event_us = store->clock.run_us;
	}
	/* While l2 is being flushed, reports are dropped; the hosts' next frames renew them. */
	if ((store->hidden & TABLE_BIT(store->fdb.table)) == 0) {
		for (unsigned i = 0; i < count; i++)
			fdb_learn(&store->fdb, &events[i]);
	}
	while (aged < FDB_SLICE && fdb_age_next(&store->fdb))
		aged++;
	return fdb_forget_lost(&store->fdb, FDB_SLICE) || (count != 0 && waiting != 0) ||
	       aged == FDB_SLICE;
}

bool
upkeep_flows(struct upkeep *upkeep)
{
	struct store *store = upkeep->store;

	if (store->tables.flow_rings == NULL)
		return false;

	bool reported = tracking_take_reports(store) != 0;

	if (reported)
		upkeep->last_event_us = store->clock.run_us;
	return tracking_age(store) || (reported && tracking_backlog(store) >= FLOWS_WORTH_A_TURN);
}

uint32_t
upkeep_expire(struct upkeep *upkeep, struct rule_entry expired[EXPIRY_SLICE], bool *more)
{
	struct store *store = upkeep->store;
	struct rule_entry hard[EMOMA_MAX_BURST];
	enum expiry expiry = EXPIRY_PUT_OFF;
	uint32_t count = 0;

	for (unsigned tried = 0; tried < EXPIRY_SLICE && expiry != EXPIRY_NONE_DUE;) {
		uint32_t hard_count = 0;

		for (; tried < EXPIRY_SLICE && hard_count < RTE_DIM(hard); tried++) {
			expiry = records_expire_next(&store->records, &expired[count]);
			if (expiry == EXPIRY_NONE_DUE)
				break;
			if (expiry == EXPIRY_HARD)
				hard[hard_count++] = expired[count];
			count += expiry != EXPIRY_PUT_OFF;
		}
		upkeep->count[CONTROL_HARD_EXPIRED] +=
			store_expire(store, hard, hard_count, CAUSE_HARD_TIMEOUT);
	}
	*more |= expiry != EXPIRY_NONE_DUE;
	return count;
}

void
upkeep_remove_idle(struct upkeep *upkeep, const struct rule_entry expired[], uint32_t count)
{
	upkeep->count[CONTROL_IDLE_EXPIRED] +=
		store_expire(upkeep->store, expired, count, CAUSE_IDLE_TIMEOUT);
}

/* Brings the debt up to date with the table's changes. It is never more than one whole pass. */
static uint64_t
buckets_owed(struct upkeep *upkeep, enum table_id table)
{
	struct scrub *scrub = &upkeep->scrub[table];
	struct emoma_stats stats;

	emoma_get_stats(upkeep->store->tables.table[table], &stats);
	scrub->buckets_owed += (stats.deletes - scrub->deletes_seen) * SCRUB_BUCKETS_PER_GAIN;
	scrub->buckets_owed +=
		stats.stash != 0 && stats.inserts + stats.deletes != scrub->changes_seen;
	scrub->deletes_seen = stats.deletes;
	scrub->changes_seen = stats.inserts + stats.deletes;
	if (stats.in_second + stats.stash == 0)
		scrub->buckets_owed = 0;
	scrub->buckets_owed = RTE_MIN(scrub->buckets_owed, stats.cells / EMOMA_BUCKET_CELLS);
	return scrub->buckets_owed;
}

void
upkeep_scrub(struct upkeep *upkeep)
{
	for (int table = 0; table < TABLE_COUNT; table++) {
		uint64_t buckets =
			RTE_MIN(buckets_owed(upkeep, table), (uint64_t)SCRUB_SLICE_BUCKETS);

		if (buckets != 0) {
			size_t settled =
				emoma_maintain(upkeep->store->tables.table[table], buckets);

			upkeep->scrub[table].buckets_owed +=
				settled * SCRUB_BUCKETS_PER_GAIN - buckets;
		}
	}
}

int
upkeep_sleep_ms(struct upkeep *upkeep)
{
	const struct store *store = upkeep->store;

	for (int table = 0; table < TABLE_COUNT; table++) {
		if (buckets_owed(upkeep, table) != 0)
			return SCRUB_PAUSE_MS;
	}
	if (store->tables.learn_ring != NULL || store->tables.flow_rings != NULL)
		return store->clock.run_us - upkeep->last_event_us < RING_BUSY_FOR_US
			       ? RING_POLL_BUSY_MS
			       : RING_POLL_IDLE_MS;
	if (store->records.timers.running != 0)
		return (US_PER_TICK - store->clock.run_us % US_PER_TICK) / US_PER_MS +
		       WORKERS_LAG_MS;
	return -1;
}
