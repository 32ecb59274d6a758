/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The stages that packets go through, in order. Each runs over many packets before the next begins,
 * so that their cache misses overlap. Only burst_transmit() touches a port or frees a packet.
 */
#ifndef FWD_DATAPATH_STAGES_H
#define FWD_DATAPATH_STAGES_H

#include "fwd/datapath/batch.h"
#include "fwd/datapath/heartbeat.h"

/* Takes in the burst at batch->end: drops runts and oversize frames, and makes the flow keys. */
void batch_parse_next(struct batch *batch);

/* With a learn ring: reports new and moved source addresses, and refreshes known ones. */
void batch_learn(struct batch *batch);

/* Looks in the tables of each step in turn, and then applies the miss action. It uses any records.
 */
void batch_lookup(struct batch *batch);

/* One table of prefixes, for the bursts' unmatched packets. */
void bursts_look_up_addresses(struct burst *first, struct burst *end, enum table_id table);

/*
 * For the bursts' uncounted packets. Those whose flows are tracked, and those whose rules are for
 * other input ports, become unmatched again.
 */
void bursts_count(struct burst *first, struct burst *end);

/* With --track: reports these packets, which are IP and whose flows have no entry. */
void burst_track(struct burst *burst, uint64_t packets);

/* Gives new values to packets whose rules have said "next". */
void burst_look_further(struct burst *burst, uint64_t packets);

/* Mirrors, rewrites, and chooses the output ports. */
void burst_act(struct burst *burst);

#define STEER_DROPPED UINT32_MAX

/* For a group's value or VALUE_PASS, before any rewrite. Returns a port, or drops the packet. */
uint32_t burst_steer(struct burst *burst, unsigned index, uint32_t value);

/* The port for a copy to a group of ports, or -1. */
int burst_steer_copy(struct burst *burst, unsigned index, unsigned group);

/* Chooses the ports of a burst that goes whole to one group. False: each packet needs a look. */
bool burst_steer_whole(struct burst *burst, uint32_t value);

/*
 * Pushes or pops a tag, as the action asks. With `pad`, burst_pad() follows a pop. Returns false if
 * it has dropped the packet.
 */
bool burst_retag(struct burst *burst, unsigned index, const struct action *action, bool pad);

/* Pads a rewritten frame with zeros to Ethernet's minimum. Returns false if it has dropped it. */
bool burst_pad(struct burst *burst, unsigned index);

/* Sends or frees every packet. The burst's input is then spent. */
void burst_transmit(struct burst *burst);

/* Sends or frees up to BURST_SIZE, with a burst whose input is spent. Returns how many left. */
unsigned burst_transmit_extras(struct burst *burst, const struct extra_packet *extras,
			       unsigned count);

/* Puts a private, tightly packed copy in a packet's place. Drops the packet if it cannot. */
bool burst_replace_with_copy(struct burst *burst, unsigned index);

#endif
