/* SPDX-License-Identifier: BSD-3-Clause */
/* Takes events from the workers, the store and the ports, and adds them to the event log. */
#ifndef FWD_RPC_PUBLISHER_H
#define FWD_RPC_PUBLISHER_H

#include "fwd/datapath/miss_feed.h"
#include "fwd/rpc/sources.h"
#include "fwd/rpc/subscription.h"

struct publisher {
	struct sources *sources;
	struct event_log log;
	uint32_t wanted; /* by any subscriber */
	bool behind; /* the last turn left events in their queues */
	bool has_delayed; /* a change, which is to be tried again after the next turn */
	struct seen_link {
		bool up;
		uint32_t losses;
	} links[PORTS_MAX];
	uint64_t next_member_change;
	struct buffer text;
};

/* A subscription gives up a type only once the store's earlier events have reached the log. */
bool publisher_delays_change(struct publisher *publisher, struct subscription *subscription,
			     uint32_t wanted);

/* Sets what a subscription wants from now on. With 0 it ends, and its unread events go. */
void publisher_subscribe(struct publisher *publisher, struct subscription *subscription,
			 uint32_t wanted);

/* Moves a bounded number of events to the log. */
void publisher_take_turn(struct publisher *publisher);

/* Neither workers nor the store can wake it, so it must have a turn this soon; -1: never. */
int publisher_wait_ms(const struct publisher *publisher);

#endif
