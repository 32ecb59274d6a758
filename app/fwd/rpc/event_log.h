/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The text of the events that some subscriber has yet to be sent. Each is kept once, with a count
 * of its readers, so adding or evicting one visits no subscriber.
 *
 * The log is divided into lanes, each with a bound of its own, so that a flood in one evicts
 * nothing from another. A subscriber reads all of a lane or none of it, so the distance between two
 * positions is the exact number of events that it has lost.
 */
#ifndef FWD_RPC_EVENT_LOG_H
#define FWD_RPC_EVENT_LOG_H

#include <sys/queue.h>

#include "containers/buffer.h"
#include "fwd/rpc/sources.h"
#include "rule/event_type.h"

enum lane_id {
	LANE_MISSES,
	LANE_MISSES_WITH_FRAMES,
	LANE_FLOWS_LEARNED, /* tracked flows */
	LANE_FLOWS_REMOVED,
	LANE_LEARNED,
	LANE_REMOVED,
	LANE_LINKS,
	LANE_MEMBERS,
	LANE_COUNT,
};

#define FOR_EACH_LANE(id) for (enum lane_id id = 0; (id) < LANE_COUNT; (id)++)

struct logged_event {
	char *text;
	uint64_t sequence; /* orders the events of all lanes */
	uint32_t length;
	uint32_t unread; /* by so many subscribers */
};

struct lane {
	struct buffer events; /* of struct logged_event */
	uint64_t first, end; /* the positions of those */
	size_t text_bytes;
	uint64_t dropped; /* events that never entered it, which all its subscribers have lost */

	/* Kept by subscription.c. */
	unsigned subscribers;
	unsigned readers; /* those of them that are not joining */
	uint64_t left_at; /* events before it may be unread by one that is no longer a reader */
	TAILQ_HEAD(, cursor) joining; /* in the order of their `since` */
	LIST_HEAD(, cursor) to_wake; /* at the next event */
};

struct event_log {
	struct lane lanes[LANE_COUNT];
	_Atomic uint64_t *counters; /* by enum socket_counter */
	uint64_t sequence;
	uint32_t changed; /* a bit for each lane whose `to_wake` have news */
};

void event_log_init(struct event_log *log, _Atomic uint64_t *counters);

enum event_type lane_type(enum lane_id id);

/* False if the lane has no reader, or if every reader would lose an old event to gain a new one. */
bool event_log_has_room(const struct event_log *log, enum lane_id id);

/* Copies the event, and evicts the oldest of a full lane. An empty text counts as dropped. */
void event_log_add(struct event_log *log, enum lane_id id, const struct buffer *text);

void event_log_drop(struct event_log *log, enum lane_id id, uint64_t count);

static inline struct logged_event *
lane_event(const struct lane *lane, uint64_t position)
{
	return (struct logged_event *)buffer_data(&lane->events) + (position - lane->first);
}

/* One reader is done with the events from `first` up to `end`. Frees those that nobody needs. */
void lane_release(struct lane *lane, uint64_t first, uint64_t end);

size_t event_log_bytes(const struct event_log *log);

#endif
