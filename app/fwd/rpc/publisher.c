/* SPDX-License-Identifier: BSD-3-Clause */
/* An event that no subscriber has room for is counted, and never written. */
#include "fwd/rpc/publisher.h"

#include "fwd/datapath/datapath.h"
#include "fwd/rpc/event_text.h"

#define TURN_EVENTS 1024 /* from each source */
#define MISS_WAIT_MS 1
#define OTHER_WAIT_MS 10
#define STORE_EVENT_TYPES (EVENT_BIT(EVENT_REMOVED) | EVENT_BIT(EVENT_LEARNED))

/* Subscribers to misses are of two sorts, with frames and without. */
#define FOR_EACH_SUBSCRIBER(subscription, publisher, mask, bits)    \
	LIST_FOREACH(subscription, &(publisher)->subscribers, link) \
		if (((subscription)->wanted & (mask)) == (bits))

static bool
any_has_room(const struct publisher *publisher, enum backlog_room room, uint32_t mask,
	     uint32_t bits)
{
	const struct subscription *subscription;

	FOR_EACH_SUBSCRIBER(subscription, publisher, mask, bits) {
		if (subscription_has_room(subscription, room))
			return true;
	}
	return false;
}

static void
deliver(struct publisher *publisher, enum backlog_room room, uint32_t mask, uint32_t bits)
{
	struct span text = {buffer_data(&publisher->text), buffer_length(&publisher->text)};
	_Atomic uint64_t *count = publisher->sources->socket;
	struct subscription *subscription;
	bool from_store = bits & STORE_EVENT_TYPES;

	FOR_EACH_SUBSCRIBER(subscription, publisher, mask, bits) {
		if (!from_store ||
		    publisher->sources->store->events.taken > subscription->first_store_event)
			count[subscription_add(subscription, room, text) ? SOCKET_EVENTS
									 : SOCKET_EVENTS_LOST]++;
	}
}

static void
count_lost(struct publisher *publisher, enum event_type type, uint64_t lost)
{
	struct subscription *subscription;

	FOR_EACH_SUBSCRIBER(subscription, publisher, EVENT_BIT(type), EVENT_BIT(type)) {
		subscription->lost += lost;
		publisher->sources->socket[SOCKET_EVENTS_LOST] += lost;
	}
}

static bool
publish_miss(struct publisher *publisher, const struct miss *miss, bool with_frame)
{
	uint32_t mask = EVENT_BIT(EVENT_MISS) | EVENT_WITH_FRAMES,
		 bits = with_frame ? mask : EVENT_BIT(EVENT_MISS);
	bool room = any_has_room(publisher, ROOM_FOR_MISSES, mask, bits);

	if (room)
		event_text_of_miss(&publisher->text, miss, with_frame);
	deliver(publisher, ROOM_FOR_MISSES, mask, bits);
	return room;
}

/* Returns whether it stopped at its limit. */
static bool
publish_misses(struct publisher *publisher, struct miss_feed *feed)
{
	unsigned count = 0;
	bool room = false;
	struct miss miss;

	for (; count < TURN_EVENTS && miss_feed_take(feed, &miss); count++) {
		room = publish_miss(publisher, &miss, false);
		/* One without its frame is from before anybody asked for frames. */
		room |= miss.has_frame && publish_miss(publisher, &miss, true);
	}
	count_lost(publisher, EVENT_MISS, miss_feed_take_lost(feed));
	publisher->behind |= count == TURN_EVENTS && room;
	return count == TURN_EVENTS;
}

static bool
publish_store_events(struct publisher *publisher)
{
	struct store_events *events = &publisher->sources->store->events;
	struct store_event event;
	unsigned count = 0;

	for (; count < TURN_EVENTS && store_events_take(events, &event); count++) {
		enum event_type type = event_type_of_cause(event.kind);
		enum backlog_room room =
			entry_is_tracked_flow(&event.entry) ? ROOM_FOR_TRACKED_FLOWS : ROOM_FOR_ALL;

		if (any_has_room(publisher, room, EVENT_BIT(type), EVENT_BIT(type)))
			event_text_of_store(&publisher->text, &event);
		deliver(publisher, room, EVENT_BIT(type), EVENT_BIT(type));
	}
	for (int type = 0; type < EVENT_TYPE_COUNT; type++)
		count_lost(publisher, type, atomic_exchange(&events->lost[type], 0));
	publisher->behind |= count == TURN_EVENTS;
	return count == TURN_EVENTS;
}

static void
publish_link(struct publisher *publisher, const struct port_report *report)
{
	event_text_of_link(&publisher->text, report);
	deliver(publisher, ROOM_FOR_ALL, EVENT_BIT(EVENT_LINK), EVENT_BIT(EVENT_LINK));
}

static void
publish_links(struct publisher *publisher)
{
	struct port_set *set = publisher->sources->ports;
	struct port_report report;

	FOR_EACH_BIT(id, set->mask) {
		struct seen_link *seen = &publisher->links[id];
		uint32_t losses = atomic_load(&set->ports[id].link_losses);

		if (losses == seen->losses && atomic_load(&set->ports[id].link_up) == seen->up)
			continue;
		port_set_read_port(set, id, &report);

		bool flapped = seen->up && report.link_up && losses != seen->losses &&
			       atomic_load(&set->ports[id].link_up);

		if (flapped)
			publish_link(publisher,
				     &(struct port_report){
					     .id = id, .down_reason = "it went down for a moment"});
		if (flapped || report.link_up != seen->up)
			publish_link(publisher, &report);
		*seen = (struct seen_link){report.link_up, losses};
	}
}

static bool
publish_all(struct publisher *publisher)
{
	const struct datapath *datapath = publisher->sources->datapath;

	publisher->behind = false;

	bool more = publish_store_events(publisher);

	for (unsigned i = 0; i < datapath->worker_count; i++)
		more |= publish_misses(publisher, datapath->workers[i]->batch.misses);
	publish_links(publisher);
	return more;
}

static void
tell_workers(const struct publisher *publisher)
{
	_Atomic uint32_t *told = &publisher->sources->store->tables.wanted_events;
	uint32_t wanted = publisher->wanted, misses = EVENT_BIT(EVENT_MISS);

	if (wanted & misses && !any_has_room(publisher, ROOM_FOR_MISSES, misses, misses))
		wanted |= EVENT_MISSES_STALLED;
	if (atomic_load(told) != wanted)
		atomic_store(told, wanted);
}

void
publisher_take_turn(struct publisher *publisher)
{
	if (publisher->wanted != 0) {
		publish_all(publisher);
		tell_workers(publisher);
	}
}

void
publisher_subscribe(struct publisher *publisher, struct subscription *subscription, uint32_t wanted)
{
	_Atomic uint64_t *subscribers = &publisher->sources->socket[SOCKET_SUBSCRIBERS];

	if (subscription->wanted == wanted)
		return;
	/* What an earlier subscriber left behind is no news. With none, nothing adds to it. */
	while (publisher->wanted == 0 && publish_all(publisher))
		continue;
	if (subscription->wanted == 0) {
		LIST_INSERT_HEAD(&publisher->subscribers, subscription, link);
		++*subscribers;
	}
	if ((subscription->wanted & STORE_EVENT_TYPES) == 0)
		subscription->first_store_event = publisher->sources->store->events.written;
	subscription->wanted = wanted;
	if (wanted == 0) {
		LIST_REMOVE(subscription, link);
		--*subscribers;
		buffer_clear(&subscription->backlog);
		subscription->lost = 0;
	}
	publisher->wanted = 0;
	LIST_FOREACH(subscription, &publisher->subscribers, link)
		publisher->wanted |= subscription->wanted;
	tell_workers(publisher);
	if (publisher->wanted == 0)
		buffer_clear(&publisher->text);
}

int
publisher_wait_ms(const struct publisher *publisher)
{
	if (publisher->wanted == 0)
		return -1;
	if (publisher->behind)
		return 0;
	return publisher->wanted & EVENT_BIT(EVENT_MISS) ? MISS_WAIT_MS : OTHER_WAIT_MS;
}
