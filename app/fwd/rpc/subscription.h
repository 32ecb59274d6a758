/* SPDX-License-Identifier: BSD-3-Clause */
/* What one client has subscribed to, and how far it has read in the event log. */
#ifndef FWD_RPC_SUBSCRIPTION_H
#define FWD_RPC_SUBSCRIPTION_H

#include "fwd/rpc/event_log.h"

/* A subscriber's place in one lane. */
struct cursor {
	struct subscription *subscription;
	enum {
		CURSOR_CLOSED,
		CURSOR_JOINING,
		CURSOR_OPEN
	} state;
	uint64_t
		since; /* while joining: the store's earlier events are from before it subscribed */
	uint64_t next; /* while open: the position of its next event */
	uint64_t dropped; /* the lane's, as far as it is in `lost` */
	struct buffer leftovers; /* the ranges that were unread each time that it was closed */
	bool to_wake;
	TAILQ_ENTRY(cursor) joining_link;
	LIST_ENTRY(cursor) wake_link;
};

struct subscription {
	uint32_t wanted; /* EVENT_BIT()s */
	uint64_t lost; /* since the last notification */
	uint64_t until; /* the store's events that a delayed change waits for; or 0 */
	bool failed; /* memory ran out */
	struct cursor cursors[LANE_COUNT];
};

/*
 * Sets what it wants from now on. Its unread events still come, unless `wanted` is 0. It joins each
 * new lane at the first subscriptions_admit() whose `position` has reached `since`.
 */
void subscription_change(struct subscription *subscription, struct event_log *log, uint32_t wanted,
			 uint64_t since);
void subscriptions_admit(struct lane *lane, uint64_t position);

/*
 * A subscription that may have news, or NULL. It is not returned again for the same lane until
 * subscription_has_news() has been false, so one that is stalled costs nothing.
 */
struct subscription *subscription_to_wake(struct event_log *log);

bool subscription_has_news(struct subscription *subscription, struct event_log *log);

/* Writes one notification, with the oldest events. */
void subscription_notify(struct subscription *subscription, struct event_log *log,
			 struct buffer *out);

size_t subscription_bytes(const struct subscription *subscription);

#endif
