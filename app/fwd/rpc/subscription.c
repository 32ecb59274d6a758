/* SPDX-License-Identifier: BSD-3-Clause */
/* A cursor learns what it has lost only when it is next used. */
#include "fwd/rpc/subscription.h"

#include <inttypes.h>
#include <stdio.h>

#include <rte_common.h>

#define NOTIFICATION_BYTES (32 << 10)
#define HEAD \
	"{\"jsonrpc\":\"2.0\",\"method\":\"event\",\"params\":{\"lost\":%" PRIu64 ",\"events\":["

struct range {
	uint64_t next, end;
};

static void
set_to_wake(struct cursor *cursor, struct lane *lane, bool to_wake)
{
	if (to_wake && !cursor->to_wake)
		LIST_INSERT_HEAD(&lane->to_wake, cursor, wake_link);
	else if (!to_wake && cursor->to_wake)
		LIST_REMOVE(cursor, wake_link);
	cursor->to_wake = to_wake;
}

/* Counts the evicted part of a range as lost. Returns whether any of the range is left. */
static bool
skip_evicted(struct cursor *cursor, const struct lane *lane, uint64_t *next, uint64_t end)
{
	uint64_t kept = RTE_MIN(lane->first, end);

	if (*next < kept) {
		cursor->subscription->lost += kept - *next;
		*next = kept;
	}
	return *next != end;
}

/* Brings `lost` up to date. Returns where the next event's position is kept, or NULL if none. */
static uint64_t *
seek(struct cursor *cursor, const struct lane *lane)
{
	if (cursor->state != CURSOR_CLOSED)
		cursor->subscription->lost += lane->dropped - cursor->dropped;
	cursor->dropped = lane->dropped;
	while (buffer_length(&cursor->leftovers) != 0) {
		struct range *range = (struct range *)buffer_data(&cursor->leftovers);

		if (skip_evicted(cursor, lane, &range->next, range->end))
			return &range->next;
		buffer_take(&cursor->leftovers, sizeof(*range));
	}
	return cursor->state == CURSOR_OPEN && skip_evicted(cursor, lane, &cursor->next, lane->end)
		       ? &cursor->next
		       : NULL;
}

static void
close_cursor(struct cursor *cursor, struct lane *lane)
{
	if (cursor->state == CURSOR_JOINING)
		TAILQ_REMOVE(&lane->joining, cursor, joining_link);
	if (cursor->state == CURSOR_OPEN && cursor->next != lane->end) {
		buffer_add(&cursor->leftovers, &(struct range){cursor->next, lane->end},
			   sizeof(struct range));
		if (cursor->leftovers.failed) {
			lane_release(lane, cursor->next, lane->end);
			cursor->subscription->failed = true;
		}
		lane->left_at = lane->end;
	}
	lane->readers -= cursor->state == CURSOR_OPEN;
	lane->subscribers--;
	cursor->state = CURSOR_CLOSED;
}

static void
drop_leftovers(struct cursor *cursor, struct lane *lane)
{
	while (buffer_length(&cursor->leftovers) != 0) {
		const struct range *range = (struct range *)buffer_data(&cursor->leftovers);

		lane_release(lane, range->next, range->end);
		buffer_take(&cursor->leftovers, sizeof(*range));
	}
	buffer_clear(&cursor->leftovers);
}

void
subscription_change(struct subscription *subscription, struct event_log *log, uint32_t wanted,
		    uint64_t since)
{
	enum lane_id other_misses =
		wanted & EVENT_WITH_FRAMES ? LANE_MISSES : LANE_MISSES_WITH_FRAMES;

	FOR_EACH_LANE(id) {
		struct cursor *cursor = &subscription->cursors[id];
		struct lane *lane = &log->lanes[id];
		bool reads = (wanted & EVENT_BIT(lane_type(id))) != 0 && id != other_misses;

		cursor->subscription = subscription;
		seek(cursor, lane);
		if (reads && cursor->state == CURSOR_CLOSED) {
			cursor->state = CURSOR_JOINING;
			cursor->since = since;
			TAILQ_INSERT_TAIL(&lane->joining, cursor, joining_link);
			lane->subscribers++;
		} else if (!reads && cursor->state != CURSOR_CLOSED) {
			close_cursor(cursor, lane);
		}
		set_to_wake(cursor, lane, reads);
		if (wanted == 0)
			drop_leftovers(cursor, lane);
	}
	subscription->wanted = wanted;
	if (wanted == 0)
		subscription->lost = 0;
}

void
subscriptions_admit(struct lane *lane, uint64_t position)
{
	struct cursor *cursor;

	while ((cursor = TAILQ_FIRST(&lane->joining)) != NULL && cursor->since <= position) {
		TAILQ_REMOVE(&lane->joining, cursor, joining_link);
		cursor->state = CURSOR_OPEN;
		cursor->next = lane->end;
		lane->readers++;
	}
}

struct subscription *
subscription_to_wake(struct event_log *log)
{
	for (; log->changed != 0; log->changed &= log->changed - 1) {
		struct lane *lane = &log->lanes[__builtin_ctz(log->changed)];
		struct cursor *cursor = LIST_FIRST(&lane->to_wake);

		if (cursor != NULL) {
			set_to_wake(cursor, lane, false);
			return cursor->subscription;
		}
	}
	return NULL;
}

/* The lane with the oldest unread event, or NULL. `next` is as from seek(). */
static struct lane *
find_oldest(struct subscription *subscription, struct event_log *log, uint64_t **next)
{
	struct lane *oldest = NULL;

	FOR_EACH_LANE(id) {
		struct lane *lane = &log->lanes[id];
		uint64_t *own = seek(&subscription->cursors[id], lane);

		if (own != NULL &&
		    (oldest == NULL ||
		     lane_event(lane, *own)->sequence < lane_event(oldest, **next)->sequence)) {
			oldest = lane;
			*next = own;
		}
	}
	return oldest;
}

bool
subscription_has_news(struct subscription *subscription, struct event_log *log)
{
	uint64_t *next;

	if (subscription->wanted == 0)
		return false;
	if (find_oldest(subscription, log, &next) != NULL || subscription->lost != 0)
		return true;
	FOR_EACH_LANE(id)
		set_to_wake(&subscription->cursors[id], &log->lanes[id],
			    subscription->cursors[id].state != CURSOR_CLOSED);
	return false;
}

void
subscription_notify(struct subscription *subscription, struct event_log *log, struct buffer *out)
{
	char head[sizeof(HEAD) + sizeof("18446744073709551615")];
	uint64_t *next = NULL;
	struct lane *lane = find_oldest(subscription, log, &next);

	buffer_add(out, head, snprintf(head, sizeof(head), HEAD, subscription->lost));
	subscription->lost = 0;
	for (size_t written = 0; written < NOTIFICATION_BYTES && lane != NULL;
	     lane = find_oldest(subscription, log, &next)) {
		uint64_t position = (*next)++;
		const struct logged_event *event = lane_event(lane, position);

		buffer_add(out, ",", written != 0);
		buffer_add(out, event->text, event->length);
		written += event->length;
		log->counters[SOCKET_EVENTS]++;
		lane_release(lane, position, position + 1);
	}
	buffer_add_text(out, "]}}\n");
}

size_t
subscription_bytes(const struct subscription *subscription)
{
	size_t bytes = 0;

	FOR_EACH_LANE(id)
		bytes += subscription->cursors[id].leftovers.size;
	return bytes;
}
