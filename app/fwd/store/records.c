/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Workers only stamp a record. Its timer is set for the earliest moment at which the rule could
 * expire, and is set again then if the stamp has moved, so busy rules cost one look per timeout.
 */
#include "fwd/store/records.h"

#include <errno.h>
#include <sys/mman.h>

#include <rte_common.h>

#include "fwd/store/notices.h"
#include "fwd/store/placement.h"

struct record_owner {
	uint8_t key[FLOW6_KEY_SIZE];
	uint8_t table;
	bool from_start; /* its deadline counts the ticks from the first packet on */
	uint32_t idle_timeout;
	uint32_t hard_timeout;
	uint32_t hard_deadline; /* a tick */
	int64_t added_us;
};

size_t
records_memory_size(uint32_t size)
{
	return size * (sizeof(struct record) + sizeof(struct record_owner) +
		       INDEX_POOL_BYTES_PER_INDEX + TIMER_BYTES_PER_INDEX);
}

int
records_init(struct records *records, uint32_t size, int node, struct rte_rcu_qsbr *rcu,
	     const struct clock *clock)
{
	records->clock = clock;
	records->items = sparse_alloc(size * sizeof(*records->items), node);
	records->owners = sparse_alloc(size * sizeof(*records->owners), -1);
	if (index_pool_init(&records->pool, size, rcu) != 0 ||
	    timers_init(&records->timers, size) != 0 || records->items == NULL ||
	    records->owners == NULL)
		return -ENOMEM;
	/* Workers read records at random, so small pages would add a TLB miss to each packet. */
	madvise(records->items, size * sizeof(*records->items), MADV_HUGEPAGE);
	return 0;
}

void
records_destroy(struct records *records)
{
	sparse_free(records->items, records->pool.size * sizeof(*records->items));
	sparse_free(records->owners, records->pool.size * sizeof(*records->owners));
	timers_destroy(&records->timers);
	index_pool_destroy(&records->pool);
}

static uint32_t
hard_deadline(const struct records *records, const struct record_owner *owner)
{
	return owner->hard_deadline + (owner->from_start ? records->clock->first_tick : 0);
}

static uint32_t
next_deadline(const struct records *records, uint32_t index)
{
	const struct record_owner *owner = &records->owners[index];

	if (owner->idle_timeout == 0)
		return hard_deadline(records, owner);

	uint32_t used =
		atomic_load_explicit(&records->items[index].last_used, memory_order_relaxed);
	uint32_t idle = clock_idle_deadline(records->clock, used, owner->idle_timeout);

	return owner->hard_timeout != 0 && hard_deadline(records, owner) < idle
		       ? hard_deadline(records, owner)
		       : idle;
}

static void
stop_timeouts(struct records *records, uint32_t index)
{
	/* Reading first keeps the pages of rules that only count out of memory. */
	if (records->owners[index].idle_timeout != 0 || records->owners[index].hard_timeout != 0)
		records->owners[index] = (struct record_owner){0};
	timers_set(&records->timers, index, TIMER_OFF);
}

/* Only a rule that an earlier run stored has used some of its time. */
void
records_restart(struct records *records, uint32_t value, int64_t added_us)
{
	const struct clock *clock = records->clock;
	uint32_t index = value - VALUE_FIRST_RECORD;
	struct record_owner *owner = &records->owners[index];
	bool running = clock->first_tick != 0;

	if (owner->idle_timeout == 0 && owner->hard_timeout == 0)
		return;
	tick_advance(&records->items[index].last_used, clock->tick);
	owner->from_start = !running && added_us == clock->wall_us;
	/* A stored rule came into force up to a tick after the time that is stored with it. */
	owner->hard_deadline = clock_deadline(
		clock, running ? clock->wall_us : RTE_MIN(added_us, clock->wall_us) + US_PER_TICK,
		owner->hard_timeout);
	owner->added_us = added_us;
	timers_set(&records->timers, index, next_deadline(records, index));
}

static void
start_timeouts(struct records *records, uint32_t index, const struct rule *rule, int64_t added_us)
{
	struct record_owner *owner = &records->owners[index];

	memcpy(owner->key, &rule->key, sizeof(owner->key));
	owner->table = rule->table;
	owner->idle_timeout = rule->idle_timeout;
	owner->hard_timeout = rule->hard_timeout;
	records_restart(records, VALUE_FIRST_RECORD + index, added_us);
}

void
records_update(struct records *records, uint32_t value, const struct rule *rule, uint32_t action,
	       int64_t added_us)
{
	uint32_t index = value - VALUE_FIRST_RECORD;
	struct record *record = &records->items[index];

	if ((atomic_load_explicit(&record->value, memory_order_relaxed) & RECORD_COUNTS) == 0) {
		atomic_store_explicit(&record->packets, 0, memory_order_relaxed);
		atomic_store_explicit(&record->bytes, 0, memory_order_relaxed);
	}
	/* Pairs with the worker's acquire of `value`, which then sees the action and the zeros. */
	atomic_store_explicit(&record->value,
			      action | (rule->flags & RULE_COUNT ? RECORD_COUNTS : 0) |
				      (rule->idle_timeout != 0 ? RECORD_IDLES : 0),
			      memory_order_release);
	if (rule_is_timed(rule))
		start_timeouts(records, index, rule, added_us);
	else
		stop_timeouts(records, index);
}

uint32_t
records_take(struct records *records, const struct rule *rule, uint32_t action, int64_t added_us)
{
	uint32_t index = index_pool_take(&records->pool);

	notice_settle_counters(&records->items[index]);
	/* Without RECORD_COUNTS, the update clears what the last owner counted. */
	atomic_store_explicit(&records->items[index].value, 0, memory_order_relaxed);
	records_update(records, VALUE_FIRST_RECORD + index, rule, action, added_us);
	return VALUE_FIRST_RECORD + index;
}

void
records_release(struct records *records, uint32_t value)
{
	timers_set(&records->timers, value - VALUE_FIRST_RECORD, TIMER_OFF);
	index_pool_release(&records->pool, value - VALUE_FIRST_RECORD);
}

uint32_t
records_action(const struct records *records, uint32_t value)
{
	const struct record *record = &records->items[value - VALUE_FIRST_RECORD];

	return atomic_load_explicit(&record->value, memory_order_relaxed) % VALUE_END;
}

void
records_describe(const struct records *records, uint32_t value, struct rule_entry *entry)
{
	const struct record *record = &records->items[value - VALUE_FIRST_RECORD];
	const struct record_owner *owner = &records->owners[value - VALUE_FIRST_RECORD];

	if (atomic_load_explicit(&record->value, memory_order_relaxed) & RECORD_COUNTS) {
		entry->rule.flags |= RULE_COUNT;
		entry->status.packets =
			atomic_load_explicit(&record->packets, memory_order_relaxed);
		entry->status.bytes = atomic_load_explicit(&record->bytes, memory_order_relaxed);
	}
	entry->rule.idle_timeout = owner->idle_timeout;
	entry->rule.hard_timeout = owner->hard_timeout;
	entry->added_us = owner->added_us;
}

enum expiry
records_expire_next(struct records *records, struct rule_entry *expired)
{
	uint32_t now = records->clock->tick;
	uint32_t index;

	if (!timers_pop(&records->timers, now, &index))
		return EXPIRY_NONE_DUE;

	const struct record_owner *owner = &records->owners[index];
	uint32_t deadline = next_deadline(records, index);

	if (deadline > now) {
		timers_set(&records->timers, index, deadline);
		return EXPIRY_PUT_OFF;
	}
	*expired = (struct rule_entry){.rule.table = owner->table, .added_us = owner->added_us};
	memcpy(&expired->rule.key, owner->key, sizeof(owner->key));
	return owner->hard_timeout != 0 && hard_deadline(records, owner) <= now ? EXPIRY_HARD
										: EXPIRY_IDLE;
}
