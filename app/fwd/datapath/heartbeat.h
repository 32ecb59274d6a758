/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The frames that test an inline appliance. A worker sends one out of each port of a pair when the
 * member monitor asks, and whichever worker receives it takes it out of the traffic. They show in
 * no counter of packets.
 */
#ifndef FWD_DATAPATH_HEARTBEAT_H
#define FWD_DATAPATH_HEARTBEAT_H

#include <stdatomic.h>

#include "fwd/config/options.h"

/* IEEE 802's first EtherType for local experiments. */
#define HEARTBEAT_ETHER_TYPE 0x88b5

struct heartbeats {
	/*
	 * Tells this forwarder's heartbeats from those of another, to which this one may be the
	 * appliance. It outlasts a restart, as a heartbeat in a hung appliance's queue does.
	 */
	uint64_t sender;
	_Atomic uint64_t due; /* the ports to send one from; the worker clears it when it has */

	/* By the port that they left by. */
	_Atomic uint64_t sent[PORTS_MAX];
	_Atomic uint64_t returned[PORTS_MAX]; /* by the pair's other port */
	_Atomic uint64_t strayed_to[PORTS_MAX]; /* the set of other ports that one came back by */
};

struct batch;
struct burst;

void heartbeats_init(struct heartbeats *heartbeats, const struct options *options);

/* For one worker, between two batches. */
void heartbeats_send(struct heartbeats *heartbeats, struct batch *batch);

/* Takes the forwarder's own heartbeats out of a burst that has just been parsed. */
void burst_take_heartbeats(struct burst *burst);

#endif
