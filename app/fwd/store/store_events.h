/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What has happened to rules and hosts, queued by the control lcore for the socket thread. An event
 * is handed over only after a grace period, when no worker can still add to its rule's counters.
 */
#ifndef FWD_STORE_STORE_EVENTS_H
#define FWD_STORE_STORE_EVENTS_H

#include "fwd/store/entry.h"
#include "fwd/store/placement.h"
#include "fwd/tables/tables.h"

enum event_cause {
	CAUSE_NONE, /* nobody has seen the rule, or nobody can be listening yet */
	CAUSE_LEARNED,
	/* The reasons for a removal. */
	CAUSE_IDLE_TIMEOUT,
	CAUSE_HARD_TIMEOUT,
	CAUSE_DELETED,
	CAUSE_FLUSHED,
	CAUSE_EVICTED, /* a tracked flow has made way for a heavier one */
};

struct store_event {
	struct rule_entry entry;
	enum event_cause kind;
	struct record *record; /* whose counters are still to be read; or NULL */
};

struct store_events {
	struct tables *tables;
	struct store_event *items;
	_Atomic uint64_t written;
	uint64_t cooling; /* those before it wait for `token` */
	uint64_t token;
	_Atomic uint64_t ready;
	_Atomic uint64_t taken;
	_Atomic uint64_t lost[EVENT_TYPE_COUNT];
};

static inline enum event_type
event_type_of_cause(enum event_cause kind)
{
	return kind == CAUSE_LEARNED ? EVENT_LEARNED : EVENT_REMOVED;
}

void store_events_init(struct store_events *events, struct arena *arena, struct tables *tables);

/*
 * One to be filled in, or NULL if none is wanted or there is no room. Any sender can make tracked
 * flows, so their events have less room, and crowd out no others.
 */
struct store_event *store_events_add(struct store_events *events, enum event_cause kind,
				     bool of_tracked_flow);

/* It is to have this record's last counters. Until then record->notice is its place plus 1. */
void store_event_await_counters(struct store_events *events, struct store_event *event,
				struct record *record);

/* For a record that is past its grace period, before it is used again. */
void store_event_settle_counters(struct store_events *events, struct record *record);

/* Hands over what it can. Returns whether any waits. */
bool store_events_release(struct store_events *events);

/* For the one reader. Returns false if there is none. */
bool store_events_take(struct store_events *events, struct store_event *out);

#endif
