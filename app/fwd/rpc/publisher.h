/* SPDX-License-Identifier: BSD-3-Clause */
/* Takes events from the workers, the store and the ports, and gives each to its subscribers. */
#ifndef FWD_RPC_PUBLISHER_H
#define FWD_RPC_PUBLISHER_H

#include "fwd/datapath/miss_feed.h"
#include "fwd/rpc/sources.h"
#include "fwd/rpc/subscription.h"

struct publisher {
	struct sources *sources;
	LIST_HEAD(, subscription) subscribers;
	uint32_t wanted; /* by any of them */
	bool behind; /* the last turn left events that somebody has room for */
	struct seen_link {
		bool up;
		uint32_t losses;
	} links[PORTS_MAX];
	struct buffer text;
};

/* Sets what a subscription wants from now on. With 0 it ends, and its backlog goes. */
void publisher_subscribe(struct publisher *publisher, struct subscription *subscription,
			 uint32_t wanted);

/* Moves a bounded number of events to the subscribers' backlogs. */
void publisher_take_turn(struct publisher *publisher);

/* Neither workers nor the store can wake it, so it must have a turn this soon; -1: never. */
int publisher_wait_ms(const struct publisher *publisher);

#endif
