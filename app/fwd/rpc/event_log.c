/* SPDX-License-Identifier: BSD-3-Clause */
/* See event_log.h. */
#include "fwd/rpc/event_log.h"

#include <stdlib.h>

#include <rte_common.h>

#define MALLOC_OVERHEAD_BYTES 24 /* at most, for each event's text */

/* Misses get the least, because a flow that still misses is reported again. */
static const struct {
	enum event_type type;
	uint32_t max_events;
	size_t max_bytes;
} lane_info[LANE_COUNT] = {
	[LANE_MISSES] = {EVENT_MISS, 65536, 16 << 20},
	[LANE_MISSES_WITH_FRAMES] = {EVENT_MISS, 65536, 8 << 20},
	[LANE_FLOWS_LEARNED] = {EVENT_LEARNED, 100000, 24 << 20},
	[LANE_FLOWS_REMOVED] = {EVENT_REMOVED, 100000, 24 << 20},
	[LANE_LEARNED] = {EVENT_LEARNED, 200000, 24 << 20},
	[LANE_REMOVED] = {EVENT_REMOVED, 200000, 36 << 20},
	[LANE_LINKS] = {EVENT_LINK, 16384, 4 << 20},
	[LANE_MEMBERS] = {EVENT_MEMBER, 4096, 1 << 20},
};

void
event_log_init(struct event_log *log, _Atomic uint64_t *counters)
{
	*log = (struct event_log){.counters = counters};
	FOR_EACH_LANE(id)
		TAILQ_INIT(&log->lanes[id].joining);
}

enum event_type
lane_type(enum lane_id id)
{
	return lane_info[id].type;
}

static bool
is_full(const struct lane *lane, enum lane_id id)
{
	return lane->end - lane->first >= lane_info[id].max_events ||
	       lane->text_bytes >= lane_info[id].max_bytes;
}

bool
event_log_has_room(const struct event_log *log, enum lane_id id)
{
	const struct lane *lane = &log->lanes[id];

	if (lane->readers == 0 || !is_full(lane, id))
		return lane->readers != 0;
	/* A drop would be charged to one that is joining, though the event is from before its time.
	 */
	return !TAILQ_EMPTY(&lane->joining) || lane->first < lane->left_at ||
	       lane_event(lane, lane->first)->unread < lane->readers;
}

static void
free_oldest(struct lane *lane)
{
	struct logged_event *event = lane_event(lane, lane->first);

	lane->text_bytes -= event->length + MALLOC_OVERHEAD_BYTES;
	free(event->text);
	buffer_take(&lane->events, sizeof(*event));
	if (++lane->first == lane->end)
		buffer_clear(&lane->events);
}

void
event_log_add(struct event_log *log, enum lane_id id, const struct buffer *text)
{
	struct lane *lane = &log->lanes[id];
	size_t length = buffer_length(text);

	while (is_full(lane, id)) {
		log->counters[SOCKET_EVENTS_LOST] += lane_event(lane, lane->first)->unread;
		free_oldest(lane);
	}

	void *room = buffer_reserve(&lane->events, sizeof(struct logged_event));
	char *copy = room != NULL && length != 0 ? malloc(length) : NULL;

	if (copy == NULL) {
		event_log_drop(log, id, 1);
		return;
	}
	*(struct logged_event *)room = (struct logged_event){
		memcpy(copy, buffer_data(text), length), log->sequence++, length, lane->readers};
	lane->events.end += sizeof(struct logged_event);
	lane->end++;
	lane->text_bytes += length + MALLOC_OVERHEAD_BYTES;
	log->changed |= 1U << id;
}

void
event_log_drop(struct event_log *log, enum lane_id id, uint64_t count)
{
	if (count == 0 || log->lanes[id].subscribers == 0)
		return;
	log->lanes[id].dropped += count;
	log->counters[SOCKET_EVENTS_LOST] += count * log->lanes[id].subscribers;
	log->changed |= 1U << id;
}

void
lane_release(struct lane *lane, uint64_t first, uint64_t end)
{
	for (uint64_t position = RTE_MAX(first, lane->first); position < end; position++)
		lane_event(lane, position)->unread--;
	while (lane->first != lane->end && lane_event(lane, lane->first)->unread == 0)
		free_oldest(lane);
}

size_t
event_log_bytes(const struct event_log *log)
{
	size_t bytes = 0;

	FOR_EACH_LANE(id)
		bytes += log->lanes[id].events.size + log->lanes[id].text_bytes;
	return bytes;
}
