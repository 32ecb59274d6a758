/* SPDX-License-Identifier: BSD-3-Clause */
/* A circular array. It is no rte_ring, because an event is completed where it lies. */
#include "fwd/store/store_events.h"

#include <rte_rcu_qsbr.h>

/* More than the largest delete names. */
#define OTHER_EVENTS_MAX (1 << 17)
#define TRACKED_EVENTS_MAX (1 << 17)
#define EVENTS_MAX (OTHER_EVENTS_MAX + TRACKED_EVENTS_MAX)

void
store_events_init(struct store_events *events, struct arena *arena, struct tables *tables)
{
	events->tables = tables;
	events->items = arena_alloc(arena, EVENTS_MAX * sizeof(*events->items), -1);
}

struct store_event *
store_events_add(struct store_events *events, enum event_cause kind, bool of_tracked_flow)
{
	enum event_type type = event_type_of_cause(kind);

	if (kind == CAUSE_NONE || (tables_wanted_events(events->tables) & EVENT_BIT(type)) == 0)
		return NULL;
	if (events->written - atomic_load(&events->taken) >=
	    (of_tracked_flow ? TRACKED_EVENTS_MAX : EVENTS_MAX)) {
		events->lost[type]++;
		return NULL;
	}

	struct store_event *event = &events->items[events->written++ % EVENTS_MAX];

	*event = (struct store_event){.kind = kind};
	return event;
}

void
store_event_await_counters(struct store_events *events, struct store_event *event,
			   struct record *record)
{
	event->record = record;
	record->event = event - events->items + 1;
}

void
store_event_settle_counters(struct store_events *events, struct record *record)
{
	if (record->event == 0)
		return;

	struct store_event *event = &events->items[record->event - 1];
	struct counts counts = tables_read_counts(events->tables, record);

	event->entry.status.packets = counts.packets;
	event->entry.status.bytes = counts.bytes;
	event->record = NULL;
	record->event = 0;
}

bool
store_events_release(struct store_events *events)
{
	uint64_t ready = atomic_load_explicit(&events->ready, memory_order_relaxed);

	if (ready == events->written)
		return false;
	if (ready == events->cooling) {
		events->cooling = events->written;
		events->token = rte_rcu_qsbr_start(events->tables->rcu);
	}
	if (!rte_rcu_qsbr_check(events->tables->rcu, events->token, false))
		return true;
	for (; ready != events->cooling; ready++) {
		struct record *record = events->items[ready % EVENTS_MAX].record;

		if (record != NULL)
			store_event_settle_counters(events, record);
	}
	atomic_store(&events->ready, ready);
	return ready != events->written;
}

bool
store_events_take(struct store_events *events, struct store_event *out)
{
	uint64_t taken = atomic_load_explicit(&events->taken, memory_order_relaxed);

	if (taken == atomic_load(&events->ready))
		return false;
	*out = events->items[taken % EVENTS_MAX];
	/* Pairs with the load in store_events_add(), which may then write there again. */
	atomic_store_explicit(&events->taken, taken + 1, memory_order_release);
	return true;
}
