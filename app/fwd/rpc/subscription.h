/* SPDX-License-Identifier: BSD-3-Clause */
/* What one client has subscribed to, and the events that it has not been sent yet. */
#ifndef FWD_RPC_SUBSCRIPTION_H
#define FWD_RPC_SUBSCRIPTION_H

#include <sys/queue.h>

#include "containers/buffer.h"
#include "rule/event_type.h"

struct subscription {
	uint32_t wanted; /* EVENT_BIT()s; 0 if it is in no list */
	struct buffer backlog; /* a line of JSON for each event */
	uint64_t lost; /* since the last notification */
	uint64_t first_store_event; /* the store's earlier ones are from before it subscribed */
	LIST_ENTRY(subscription) link;
};

/*
 * The bytes up to which events may fill a backlog. What any sender can cause gives way to the rest,
 * and a miss most of all, because a flow that still misses is reported again.
 */
enum backlog_room {
	ROOM_FOR_MISSES = 4 << 20,
	ROOM_FOR_TRACKED_FLOWS = 16 << 20,
	ROOM_FOR_ALL = 24 << 20,
};

static inline bool
subscription_has_room(const struct subscription *subscription, enum backlog_room limit)
{
	return buffer_length(&subscription->backlog) < limit;
}

/* Returns false, and counts the event as lost, if it cannot be kept. */
bool subscription_add(struct subscription *subscription, enum backlog_room limit,
		      struct span event);

/* Counts the backlog as lost, and frees it. Returns how many events it had. */
uint64_t subscription_shed(struct subscription *subscription);

static inline bool
subscription_has_news(const struct subscription *subscription)
{
	return buffer_length(&subscription->backlog) != 0 || subscription->lost != 0;
}

/* Writes one notification, with the oldest events. */
void subscription_notify(struct subscription *subscription, struct buffer *out);

#endif
