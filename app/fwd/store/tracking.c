/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Until a flow's entry is in its table, workers report each of its packets. Those reports are added
 * to the entry's record, so that its counts are whole. At the limit they report only a sample, and
 * a flow gets an entry only if heavy_flows.c finds it heavy and finds another to evict.
 */
#include "fwd/store/tracking.h"

#include <rte_ring.h>

#include <stdalign.h>

#include "fwd/store/store.h"

/* Enough for 25 million new flows a second, over the control lcore's longest sleep. */
#define RING_REPORTS (1 << 18)
#define SLICE_REPORTS 512 /* from each ring */
#define SLICE_TIMERS 512

size_t
tracking_limit(const struct options *options, enum table_id table, size_t capacity)
{
	size_t most = table_info[table].default_track_limit;

	return options->track ? options->track_limit[table] ?: RTE_MIN(capacity, most) : 0;
}

size_t
tracking_total_limit(const struct options *options, const size_t capacity[TABLE_COUNT])
{
	size_t most = options->track_limit[EACH_TABLE] ?: OPTIONS_MAX_TRACKED, sum = 0;

	FOR_EACH_BIT(table, tables_that_learn(LEARNS_FLOWS))
		sum += tracking_limit(options, table, capacity[table]);
	return RTE_MIN(sum, most);
}

void
tracking_init(struct store *store, const struct options *options, unsigned workers)
{
	struct tracking *tracking = &store->tracking;
	struct arena *arena = &store->arena;

	if (!options->track)
		return;
	tracking->workers = workers;
	tracking->total_limit = options->track_limit[EACH_TABLE] ?: OPTIONS_MAX_TRACKED;
	tracking->idle_s = options->track_timeout_s;
	timers_init(&tracking->timers, arena, store->records.pool.most);
	tracking->heavy = heavy_flows_new(arena, &store->records);

	struct flow_rings *rings = arena_alloc(arena, (workers + 1) * sizeof(*rings), -1);

	FOR_EACH_BIT(table, tables_that_learn(LEARNS_FLOWS)) {
		size_t size = rte_ring_get_memsize_elem(flow_report_size(table), RING_REPORTS);
		char *memory = arena_alloc(arena, workers * size + 1, -1);

		for (unsigned i = 0; i < workers && !arena->failed; i++) {
			rings[i].of[table] = (void *)(memory + i * size);
			rte_ring_init(rings[i].of[table], "emoma_flows", RING_REPORTS,
				      RING_F_SP_ENQ | RING_F_SC_DEQ);
		}
	}
	store->tables.flow_rings = rings;
	store->tables.track_refused = &tracking->totals.uncounted;
}

size_t
tracking_headroom(const struct tracking *tracking, enum table_id table)
{
	size_t count = tracking->count[table], total = tracking->total;

	if (count >= tracking->limit[table] || total >= tracking->total_limit)
		return 0;
	return RTE_MIN(tracking->limit[table] - count, tracking->total_limit - total);
}

void
tracking_publish_full(struct store *store)
{
	uint32_t full = 0;

	FOR_EACH_BIT(table, tables_that_learn(LEARNS_FLOWS))
		full |= (uint32_t)(tracking_headroom(&store->tracking, table) == 0 &&
				   !store_can_learn_more(store, table))
			<< table;
	if (atomic_load_explicit(&store->tables.track_full, memory_order_relaxed) != full)
		atomic_store_explicit(&store->tables.track_full, full, memory_order_relaxed);
}

static uint32_t
deadline_of(const struct store *store, uint32_t value)
{
	return clock_idle_deadline(&store->clock,
				   records_last_use(&store->records, value - VALUE_FIRST_RECORD),
				   store->tracking.idle_s);
}

/* The entry may be that of a rule, which came after the packets and has taken the flow over. */
static bool
add_counts(struct store *store, uint64_t value, const struct flow_report *report)
{
	if (!value_names_record(value) || !record_counts(record_of(&store->records, value)))
		return false;
	records_add(&store->records, value - VALUE_FIRST_RECORD,
		    (struct counts){report->packets, report->bytes});
	return true;
}

/* Follows the add of a flow with the record `value`. False: no entry counts the report. */
static bool
finish_entry(struct store *store, enum table_id table, const struct flow_report *report,
	     uint32_t value, const struct emoma_change *add)
{
	struct tracking *tracking = &store->tracking;

	if (add->result != 0) {
		records_release(&store->records, value);
		/* An earlier report of the same group may have made the entry. */
		return add->result == -EEXIST && add_counts(store, add->value, report);
	}
	if (tracking->idle_s != 0)
		timers_set(&tracking->timers, value - VALUE_FIRST_RECORD,
			   deadline_of(store, value));
	tracking->count[table]++;
	tracking->total++;
	tracking->totals.tracked++;

	struct store_event *event = store_events_add(&store->events, CAUSE_LEARNED, true);

	if (event != NULL)
		store_describe(store, table, report->key, value, &event->entry);
	return true;
}

/* Flows whose records have been taken, and which are to go into their table together. */
struct newcomers {
	unsigned count;
	const struct flow_report *reports[EMOMA_MAX_BURST];
	uint32_t values[EMOMA_MAX_BURST];
};

/* Empties `new`. Returns the packets that no entry counts. */
static uint64_t
add_entries(struct store *store, enum table_id table, struct newcomers *new)
{
	struct emoma_change adds[EMOMA_MAX_BURST];
	uint64_t uncounted = 0;

	for (unsigned i = 0; i < new->count; i++)
		adds[i] = (struct emoma_change){
			.key = new->reports[i]->key, .value = new->values[i], .kind = EMOMA_ADD};
	emoma_change_many(store->tables.table[table], adds, new->count);
	for (unsigned i = 0; i < new->count; i++) {
		if (!finish_entry(store, table, new->reports[i], new->values[i], &adds[i]))
			uncounted += new->reports[i]->packets;
	}
	new->count = 0;
	return uncounted;
}

/* Evicts a light flow for the report's, if that is heavy. Returns whether it now has an entry. */
static bool
admit_if_heavy(struct store *store, enum table_id table, const struct flow_report *report)
{
	struct tracking *tracking = &store->tracking;
	struct heavy_flow *flow = heavy_flows_note(tracking->heavy, table, report);
	/* If only the total is at its limit, a flow of any table makes room. */
	uint32_t tables = tracking->count[table] >= tracking->limit[table]
				  ? TABLE_BIT(table)
				  : ALL_TABLES & ~store->hidden;
	struct rule victim;

	if (flow == NULL || !heavy_flows_find_victim(tracking->heavy, flow, tables, &victim))
		return false;

	uint32_t value = records_take_tracked(&store->records, table, report);

	if (value == 0)
		return false;
	tracking->totals.evicted += store_remove(store, &victim, CAUSE_EVICTED);
	heavy_flows_admitted(tracking->heavy, flow, value - VALUE_FIRST_RECORD);
	return add_entries(store, table, &(struct newcomers){1, {report}, {value}}) == 0;
}

/* For a report that got no record. An earlier report of the same group may have made its entry. */
static bool
take_without_room(struct store *store, enum table_id table, const struct flow_report *report)
{
	uint64_t present;

	if (emoma_lookup(store->tables.table[table], report->key, &present) == 0)
		return add_counts(store, present, report);
	return tracking_headroom(&store->tracking, table) == 0 &&
	       admit_if_heavy(store, table, report);
}

static void
take_group(struct store *store, enum table_id table, const char *reports, unsigned count)
{
	const struct emoma *entries = store->tables.table[table];
	size_t size = flow_report_size(table);
	uint64_t values[EMOMA_MAX_BURST], without_room = 0, uncounted = 0;
	uint64_t found = emoma_lookup_burst(entries, reports + offsetof(struct flow_report, key),
					    size, count, values);
	struct newcomers new;

	new.count = 0;
	for (unsigned i = 0; i < count; i++) {
		const struct flow_report *report = (const void *)(reports + i * size);

		if (found >> i & 1) {
			uncounted += add_counts(store, values[i], report) ? 0 : report->packets;
			continue;
		}
		/* Some of them may be the same flow, and so leave room after all. */
		if (new.count != 0 && new.count == tracking_headroom(&store->tracking, table))
			uncounted += add_entries(store, table, &new);
		if (tracking_headroom(&store->tracking, table) != 0 &&
		    (new.values[new.count] =
			     records_take_tracked(&store->records, table, report)) != 0)
			new.reports[new.count++] = report;
		else
			without_room |= RTE_BIT64(i);
	}
	uncounted += add_entries(store, table, &new);
	/* These come last, because an eviction may outdate `values`. */
	FOR_EACH_BIT(i, without_room) {
		const struct flow_report *report = (const void *)(reports + i * size);

		uncounted += take_without_room(store, table, report) ? 0 : report->packets;
	}
	if (uncounted != 0)
		store->tracking.totals.uncounted += uncounted;
}

static unsigned
take_from_ring(struct store *store, enum table_id table, struct rte_ring *ring)
{
	alignas(RTE_CACHE_LINE_SIZE) char reports[SLICE_REPORTS * FLOW_REPORT_MAX_SIZE];
	size_t size = flow_report_size(table);
	unsigned count = rte_ring_sc_dequeue_burst_elem(
		ring, reports, size, store_reports_to_take(store, table, ring, SLICE_REPORTS),
		NULL);

	if (count != 0)
		clock_update(&store->clock); /* so that it is not before any of their packets */
	for (unsigned done = 0; done < count; done += EMOMA_MAX_BURST)
		take_group(store, table, reports + done * size,
			   RTE_MIN(count - done, (unsigned)EMOMA_MAX_BURST));
	return count;
}

unsigned
tracking_take_reports(struct store *store)
{
	unsigned count = 0;

	FOR_EACH_BIT(table, tables_that_learn(LEARNS_FLOWS)) {
		/* A flush might never end while entries kept coming, so their reports wait. */
		for (unsigned i = 0; i < store->tracking.workers && !(store->hidden >> table & 1);
		     i++)
			count +=
				take_from_ring(store, table, store->tables.flow_rings[i].of[table]);
	}
	return count;
}

size_t
tracking_backlog(const struct store *store)
{
	size_t count = 0;

	for (unsigned i = 0; i < store->tracking.workers; i++) {
		FOR_EACH_BIT(table, tables_that_learn(LEARNS_FLOWS))
			count += rte_ring_count(store->tables.flow_rings[i].of[table]);
	}
	return count;
}

void
tracking_release(struct store *store, enum table_id table, uint32_t value)
{
	timers_set(&store->tracking.timers, value - VALUE_FIRST_RECORD, TIMER_OFF);
	store->tracking.count[table]--;
	store->tracking.total--;
}

bool
tracking_age(struct store *store)
{
	struct tracking *tracking = &store->tracking;
	struct rule idle[SLICE_TIMERS];
	unsigned seen = 0, count = 0;
	uint32_t index;

	for (; seen < SLICE_TIMERS && timers_pop(&tracking->timers, store->clock.tick, &index);
	     seen++) {
		uint32_t deadline = deadline_of(store, VALUE_FIRST_RECORD + index);

		if (deadline > store->clock.tick)
			timers_set(&tracking->timers, index, deadline);
		else
			records_read_match(&store->records, index, &idle[count++]);
	}
	tracking->totals.aged += store_remove_all(store, idle, count, CAUSE_IDLE_TIMEOUT);
	return seen == SLICE_TIMERS;
}

bool
tracking_sweep(struct store *store, enum table_id table, unsigned slots, uint64_t *next,
	       uint64_t *forgotten)
{
	const struct records *records = &store->records;
	struct rule match;

	if (store->tracking.count[table] == 0)
		return true;
	for (; slots != 0 && *next < records->pool.touched; slots--, ++*next) {
		const struct record_owner *owner = &records->owners[*next];

		if (owner->use == RECORD_OF_TRACKED_FLOW && owner->table == table) {
			records_read_match(records, *next, &match);
			*forgotten += store_remove(store, &match, CAUSE_FLUSHED);
		}
	}
	return *next == records->pool.touched;
}

void
tracking_describe(const struct store *store, uint32_t value, struct rule_entry *entry)
{
	entry->status.learned = true;
	entry->status.in_port = store->records.owners[value - VALUE_FIRST_RECORD].in_port;
	entry->rule.action = RULE_NEXT;
	entry->rule.idle_timeout = store->tracking.idle_s;
	if (store->tracking.idle_s != 0)
		clock_tell_time_left(&store->clock, deadline_of(store, value), &entry->status);
}
