/* SPDX-License-Identifier: BSD-3-Clause */
/* An event that no subscriber has room for is counted, and never written. */
#include "fwd/rpc/publisher.h"

#include "fwd/datapath/datapath.h"
#include "fwd/rpc/event_text.h"
#include "fwd/rpc/group_report.h"

#define TURN_EVENTS 1024 /* from each source */
#define MISS_WAIT_MS 1
#define OTHER_WAIT_MS 10
#define STORE_EVENT_TYPES (EVENT_BIT(EVENT_REMOVED) | EVENT_BIT(EVENT_LEARNED))
#define MISS_BITS (EVENT_BIT(EVENT_MISS) | EVENT_WITH_FRAMES)
#define FEED_TURNS (MISS_FEED_SLOTS / TURN_EVENTS) /* take all that a worker's ring can hold */

static void
publish_miss(struct publisher *publisher, const struct miss *miss, enum lane_id id)
{
	bool with_frame = id == LANE_MISSES_WITH_FRAMES;

	if (event_log_has_room(&publisher->log, id) && (miss->has_frame || !with_frame)) {
		event_text_of_miss(&publisher->text, miss, with_frame);
		event_log_add(&publisher->log, id, &publisher->text);
	} else {
		event_log_drop(&publisher->log, id, 1);
	}
}

/* Returns whether it stopped at its limit. */
static bool
publish_misses(struct publisher *publisher)
{
	const struct datapath *datapath = publisher->sources->datapath;
	bool more = false;
	struct miss miss;

	for (unsigned i = 0; i < datapath->worker_count; i++) {
		struct miss_feed *feed = datapath->workers[i]->batch.misses;
		uint64_t lost = miss_feed_take_lost(feed);
		unsigned count = 0;

		for (; count < TURN_EVENTS && miss_feed_take(feed, &miss); count++) {
			publish_miss(publisher, &miss, LANE_MISSES);
			publish_miss(publisher, &miss, LANE_MISSES_WITH_FRAMES);
		}
		event_log_drop(&publisher->log, LANE_MISSES, lost);
		event_log_drop(&publisher->log, LANE_MISSES_WITH_FRAMES, lost);
		more |= count == TURN_EVENTS;
	}
	return more;
}

static enum lane_id
lane_of(const struct store_event *event)
{
	bool learned = event_type_of_cause(event->kind) == EVENT_LEARNED;

	if (entry_is_tracked_flow(&event->entry))
		return learned ? LANE_FLOWS_LEARNED : LANE_FLOWS_REMOVED;
	return learned ? LANE_LEARNED : LANE_REMOVED;
}

/* Both lanes of a type have the same subscribers, so either will do. */
static void
count_store_losses(struct publisher *publisher)
{
	_Atomic uint64_t *lost = publisher->sources->store->events.lost;

	event_log_drop(&publisher->log, LANE_LEARNED, atomic_exchange(&lost[EVENT_LEARNED], 0));
	event_log_drop(&publisher->log, LANE_REMOVED, atomic_exchange(&lost[EVENT_REMOVED], 0));
}

static bool
publish_store_events(struct publisher *publisher)
{
	struct store_events *events = &publisher->sources->store->events;
	struct event_log *log = &publisher->log;
	struct store_event event;
	unsigned count = 0;

	for (; count < TURN_EVENTS && store_events_take(events, &event); count++) {
		enum lane_id id = lane_of(&event);

		subscriptions_admit(&log->lanes[id], events->taken - 1);
		if (event_log_has_room(log, id)) {
			event_text_of_store(&publisher->text, &event);
			event_log_add(log, id, &publisher->text);
		} else if (log->lanes[id].readers != 0) {
			event_log_drop(log, id, 1);
		}
	}
	count_store_losses(publisher);
	return count == TURN_EVENTS;
}

static void
publish_link(struct publisher *publisher, const struct port_report *report)
{
	if (event_log_has_room(&publisher->log, LANE_LINKS)) {
		event_text_of_link(&publisher->text, report);
		event_log_add(&publisher->log, LANE_LINKS, &publisher->text);
	} else {
		event_log_drop(&publisher->log, LANE_LINKS, 1);
	}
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

static void
publish_members(struct publisher *publisher)
{
	struct groups *groups = &publisher->sources->ports->groups;
	struct member_change change;
	uint64_t lost = 0;

	while (groups_take_change(groups, &publisher->next_member_change, &change, &lost)) {
		if (!event_log_has_room(&publisher->log, LANE_MEMBERS)) {
			lost++;
			continue;
		}
		event_text_of_json(&publisher->text,
				   member_change_to_json(groups->topology, change));
		event_log_add(&publisher->log, LANE_MEMBERS, &publisher->text);
	}
	event_log_drop(&publisher->log, LANE_MEMBERS, lost);
}

/* Workers copy no frame, and report no miss, that no subscriber can take. */
static void
tell_workers(const struct publisher *publisher)
{
	_Atomic uint32_t *told = &publisher->sources->store->tables.wanted_events;
	uint32_t wanted = publisher->wanted;

	if (event_log_has_room(&publisher->log, LANE_MISSES_WITH_FRAMES))
		wanted |= EVENT_WITH_FRAMES;
	else if (!event_log_has_room(&publisher->log, LANE_MISSES))
		wanted |= EVENT_MISSES_STALLED;
	if (atomic_load(told) != wanted)
		atomic_store(told, wanted);
}

void
publisher_take_turn(struct publisher *publisher)
{
	if (publisher->wanted == 0)
		return;
	publisher->behind = publish_store_events(publisher);
	publisher->behind |= publish_misses(publisher);
	publish_links(publisher);
	publish_members(publisher);
	tell_workers(publisher);
}

bool
publisher_delays_change(struct publisher *publisher, struct subscription *subscription,
			uint32_t wanted)
{
	const struct store_events *events = &publisher->sources->store->events;

	if (wanted == 0 || (subscription->wanted & ~wanted & STORE_EVENT_TYPES) == 0)
		return false;
	subscription->until = subscription->until ?: events->written;
	publisher->has_delayed |= events->taken < subscription->until;
	return events->taken < subscription->until;
}

/* What has happened so far belongs to the subscriptions as they are. */
static void
catch_up(struct publisher *publisher, uint32_t changing)
{
	/* With no subscriber, nothing adds to what the last one left behind. */
	while (publisher->wanted == 0 && publish_store_events(publisher))
		continue;
	for (int turn = 0; changing & MISS_BITS && turn <= FEED_TURNS && publish_misses(publisher);)
		turn++;
	count_store_losses(publisher);
	publish_links(publisher);
	publish_members(publisher);
}

void
publisher_subscribe(struct publisher *publisher, struct subscription *subscription, uint32_t wanted)
{
	struct event_log *log = &publisher->log;

	if (subscription->wanted == wanted)
		return;
	if (wanted != 0)
		catch_up(publisher, subscription->wanted ^ wanted);
	log->counters[SOCKET_SUBSCRIBERS] += (wanted != 0) - (subscription->wanted != 0);
	subscription_change(subscription, log, wanted, publisher->sources->store->events.written);
	subscription->until = 0;
	publisher->wanted = 0;
	FOR_EACH_LANE(id) {
		if (log->lanes[id].subscribers != 0)
			publisher->wanted |= EVENT_BIT(lane_type(id));
		if ((EVENT_BIT(lane_type(id)) & STORE_EVENT_TYPES) == 0)
			subscriptions_admit(&log->lanes[id], UINT64_MAX);
	}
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
