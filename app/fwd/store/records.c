/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Workers only stamp a record. Its timer is set for the earliest moment at which the rule could
 * expire, and is set again then if the stamp has moved, so busy rules cost one look per timeout.
 */
#include "fwd/store/records.h"

#include <sys/mman.h>

#include <rte_common.h>

struct record_timeouts {
	uint32_t idle;
	uint32_t hard;
	uint32_t started; /* a tick, as is the next */
	uint32_t hard_deadline;
	bool from_start; /* its deadline counts the ticks from the first packet on */
	uint32_t cleared_era; /* in which `cleared_bytes` holds */
	union {
		int64_t added_us;
		uint64_t cleared_bytes; /* of a tracked flow, which has no other use for this */
	};
};

size_t
records_memory_size(uint32_t size)
{
	const struct records *records = NULL;

	return size *
	       (sizeof(*records->items) + sizeof(*records->shared) + sizeof(*records->owners) +
		sizeof(*records->key_ends) + sizeof(*records->timeouts) +
		INDEX_POOL_BYTES_PER_INDEX + TIMER_BYTES_PER_INDEX);
}

void
records_init(struct records *records, struct arena *arena, uint32_t size, int node,
	     struct rte_rcu_qsbr *rcu, const struct clock *clock, struct store_events *events)
{
	records->clock = clock;
	records->events = events;
	records->items = arena_alloc(arena, size * sizeof(*records->items), node);
	records->shared = arena_alloc(arena, size * sizeof(*records->shared), node);
	records->owners = arena_alloc(arena, size * sizeof(*records->owners), -1);
	records->key_ends = arena_alloc(arena, size * sizeof(*records->key_ends), -1);
	records->timeouts = arena_alloc(arena, size * sizeof(*records->timeouts), -1);
	index_pool_init(&records->pool, arena, size, rcu);
	timers_init(&records->timers, arena, size);
	if (arena->failed)
		return;
	/* Workers read records at random, so small pages would add a TLB miss to each packet. */
	madvise(records->items, size * sizeof(*records->items), MADV_HUGEPAGE);
	/* With small pages, faults would take much of the time of tracking a flow. */
	madvise(records->owners, size * sizeof(*records->owners), MADV_HUGEPAGE);
}

static uint32_t
hard_deadline(const struct records *records, uint32_t index)
{
	const struct record_timeouts *timeouts = &records->timeouts[index];

	if (timeouts->hard == 0)
		return UINT32_MAX;
	return timeouts->hard_deadline + (timeouts->from_start ? records->clock->first_tick : 0);
}

static uint32_t
next_deadline(const struct records *records, uint32_t index)
{
	uint32_t idle = records->timeouts[index].idle, hard = hard_deadline(records, index);
	uint32_t used = RTE_MAX(records_last_use(records, index), records->timeouts[index].started);

	return idle != 0 ? RTE_MIN(clock_idle_deadline(records->clock, used, idle), hard) : hard;
}

static void
set_use(struct records *records, uint32_t index, enum record_use use)
{
	if (records->owners[index].use == RECORD_OF_TIMED_RULE)
		timers_set(&records->timers, index, TIMER_OFF);
	records->owners[index].use = use;
}

/* Only a rule that an earlier run stored has used some of its time. */
void
records_restart(struct records *records, uint32_t value, int64_t added_us)
{
	const struct clock *clock = records->clock;
	uint32_t index = value - VALUE_FIRST_RECORD;
	struct record_timeouts *timeouts = &records->timeouts[index];
	bool running = clock->first_tick != 0;

	if (records->owners[index].use != RECORD_OF_TIMED_RULE)
		return;
	timeouts->started = clock->tick;
	timeouts->from_start = !running && added_us == clock->wall_us;
	/* A stored rule came into force up to a tick after the time that is stored with it. */
	timeouts->hard_deadline = clock_deadline(
		clock, running ? clock->wall_us : RTE_MIN(added_us, clock->wall_us) + US_PER_TICK,
		timeouts->hard);
	timeouts->added_us = added_us;
	timers_set(&records->timers, index, next_deadline(records, index));
}

uint64_t
records_lifetime_bytes(const struct records *records, uint32_t index)
{
	const struct record_timeouts *kept = &records->timeouts[index];

	return records_counts(records, index).bytes +
	       (kept->cleared_era == records_era(records, index) ? kept->cleared_bytes : 0);
}

void
records_reset(struct records *records, uint32_t index)
{
	struct counts counts = records_counts(records, index);
	bool tracked = records->owners[index].use == RECORD_OF_TRACKED_FLOW;
	uint64_t bytes = tracked ? records_lifetime_bytes(records, index) : 0;

	records->owners[index].restarts++;
	if (tracked)
		records->timeouts[index] = (struct record_timeouts){
			.cleared_era = records_era(records, index), .cleared_bytes = bytes};
	if ((counts.packets | counts.bytes) != 0)
		record_add_shared(&records->items[index], &records->shared[index],
				  (struct counts){-counts.packets, -counts.bytes}, 0);
}

void
records_update(struct records *records, uint32_t value, const struct rule *rule, uint32_t action,
	       int64_t added_us)
{
	uint32_t index = value - VALUE_FIRST_RECORD;
	struct record *record = &records->items[index];

	if (!record_counts(record))
		records_reset(records, index);
	/* Pairs with the worker's acquire of `value`, which then sees the action and the zeros. */
	atomic_store_explicit(&record->value,
			      action | (rule->flags & RULE_COUNT ? RECORD_COUNTS : 0) |
				      (rule->idle_timeout != 0 ? RECORD_IDLES : 0) |
				      (rule->flags & RULE_IN_PORT ? RECORD_HAS_IN_PORT : 0),
			      memory_order_release);
	set_use(records, index, rule_is_timed(rule) ? RECORD_OF_TIMED_RULE : RECORD_OF_RULE);
	if (rule_is_timed(rule)) {
		records->timeouts[index] = (struct record_timeouts){.idle = rule->idle_timeout,
								    .hard = rule->hard_timeout};
		records_restart(records, value, added_us);
	}
}

/* No worker can reach the record yet. */
static struct record *
prepare(struct records *records, uint32_t index, enum table_id table, const void *key)
{
	struct record *record = &records->items[index];
	struct record_owner *owner = &records->owners[index];

	store_event_settle_counters(records->events, record);
	if (record_is_shared(record))
		memset(&records->shared[index], 0, sizeof(*records->shared));
	memset(record, 0, sizeof(*record));
	record->born = records->clock->tick;
	owner->restarts++;
	owner->table = table;
	memcpy(owner->key, key, sizeof(owner->key));
	if (table_key_size(table) > OWNER_KEY_SIZE)
		memcpy(records->key_ends[index], (const char *)key + sizeof(owner->key),
		       sizeof(*records->key_ends));
	return record;
}

uint32_t
records_take(struct records *records, const struct rule *rule, uint32_t action, int64_t added_us)
{
	uint32_t index = index_pool_take(&records->pool);

	prepare(records, index, rule->table, &rule->key);
	records_update(records, VALUE_FIRST_RECORD + index, rule, action, added_us);
	return VALUE_FIRST_RECORD + index;
}

uint32_t
records_take_tracked(struct records *records, enum table_id table, const struct flow_report *report)
{
	uint32_t index = index_pool_try_take(&records->pool);

	if (index == INDEX_POOL_NONE)
		return 0;

	struct record *record = prepare(records, index, table, report->key);

	records->owners[index].use = RECORD_OF_TRACKED_FLOW;
	records->owners[index].in_port = report->in_port;
	TALLY_WRITE(record->packets, report->packets);
	TALLY_WRITE(record->bytes, report->bytes);
	TALLY_WRITE(record->last_used, records->clock->tick);
	atomic_store_explicit(&record->value, VALUE_TRACKED | RECORD_COUNTS | RECORD_IDLES,
			      memory_order_relaxed);
	return VALUE_FIRST_RECORD + index;
}

void
records_release(struct records *records, uint32_t value)
{
	set_use(records, value - VALUE_FIRST_RECORD, RECORD_UNUSED);
	index_pool_release(&records->pool, value - VALUE_FIRST_RECORD);
}

void
records_read_match(const struct records *records, uint32_t index, struct rule *match)
{
	const struct record_owner *owner = &records->owners[index];

	memset(&match->key, 0, sizeof(match->key));
	match->table = owner->table;

	void *key_end = mempcpy(&match->key, owner->key, sizeof(owner->key));

	if (table_key_size(owner->table) > OWNER_KEY_SIZE)
		memcpy(key_end, records->key_ends[index], sizeof(*records->key_ends));
}

void
records_describe(const struct records *records, uint32_t value, struct rule_entry *entry)
{
	uint32_t index = value - VALUE_FIRST_RECORD;
	const struct record *record = &records->items[index];
	struct rule_status *status = &entry->status;

	if (record_counts(record)) {
		struct counts counts = records_counts(records, index);

		entry->rule.flags |= RULE_COUNT;
		status->packets = counts.packets;
		status->bytes = counts.bytes;
	}
	status->has_age = true;
	status->age = clock_seconds_since(records->clock, record->born);
	if (records->owners[index].use == RECORD_OF_TIMED_RULE) {
		entry->rule.idle_timeout = records->timeouts[index].idle;
		entry->rule.hard_timeout = records->timeouts[index].hard;
		entry->added_us = records->timeouts[index].added_us;
		clock_tell_time_left(records->clock, next_deadline(records, index), status);
	}
}

enum expiry
records_expire_next(struct records *records, struct rule_entry *expired)
{
	uint32_t now = records->clock->tick;
	uint32_t index;

	if (!timers_pop(&records->timers, now, &index))
		return EXPIRY_NONE_DUE;

	uint32_t deadline = next_deadline(records, index);

	if (deadline > now) {
		timers_set(&records->timers, index, deadline);
		return EXPIRY_PUT_OFF;
	}
	*expired = (struct rule_entry){.added_us = records->timeouts[index].added_us};
	records_read_match(records, index, &expired->rule);
	return hard_deadline(records, index) <= now ? EXPIRY_HARD : EXPIRY_IDLE;
}
