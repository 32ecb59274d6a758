/* SPDX-License-Identifier: BSD-3-Clause */
/* The counters' names and meanings. Clients rely on the names. */
#include "fwd/datapath/counters.h"

const struct counter_info worker_counter_info[WORKER_COUNTER_COUNT] = {
	[WORKER_RECEIVED] = {"received", "Packets read from ports"},
	[WORKER_FORWARDED] = {"forwarded", "Packets that left by at least one port"},
	[WORKER_DROPPED] = {"dropped", "Packets that left by no port"},
	[WORKER_FLOODED] = {"flooded", "Forwarded packets that were flooded"},
	[WORKER_MALFORMED] = {"malformed", "Packets with a truncated or invalid IP header"},
	[WORKER_CHECKSUMS] = {"checksums", "Checksums finished for hosts on kernel interfaces"},
	[WORKER_BURSTS] = {"bursts", "Polls that brought packets"},
	[WORKER_SOURCE_LOOKUPS] = {"source_lookups", "Lookups of source addresses, for learning"},
	[WORKER_LEARN_EVENTS] = {"learn_events", "New or moved hosts reported for learning"},
	[WORKER_LEARN_SKIPPED] = {"learn_skipped",
				  "Reports not made: the ring was full or the port at its limit"},
};

const struct counter_info drop_reason_info[DROP_REASON_COUNT] = {
	[DROP_MISS] = {"miss", "No rule matched"},
	[DROP_RULE] = {"rule", "A rule said drop"},
	[DROP_RUNT] = {"runt", "Shorter than an Ethernet header"},
	[DROP_OVERSIZE] = {"oversize", "Longer than a port can carry whole"},
	[DROP_TTL] = {"ttl", "dec_ttl reached zero"},
	[DROP_SAME_PORT] = {"same_port", "The only place to send it was the port it came from"},
	[DROP_RESERVED] = {"reserved", "Not flooded: addressed to 01:80:c2:00:00:01 to :0f"},
	[DROP_LINK_DOWN] = {"link_down", "The output port had no link or no peer"},
	[DROP_TX_FULL] = {"tx_full", "The output port's queue was full"},
	[DROP_NO_MBUF] = {"no_mbuf", "No buffer was free for a copy"},
};

const struct counter_info port_counter_info[PORT_COUNTER_COUNT] = {
	[PORT_RX_PACKETS] = {"rx_packets", "Packets received"},
	[PORT_RX_BYTES] = {"rx_bytes", "Bytes received"},
	[PORT_TX_PACKETS] = {"tx_packets", "Packets sent"},
	[PORT_TX_BYTES] = {"tx_bytes", "Bytes sent"},
	[PORT_TX_DROPPED] = {"tx_dropped", "Packets and flooded copies that the port did not take"},
	[PORT_RX_MISSED] = {"rx_missed", "Packets the device lost because its queues were full"},
	[PORT_RX_ERRORS] = {"rx_errors", "Packets the device received in error"},
	[PORT_RX_NO_MBUF] = {"rx_no_mbuf", "Times the driver found no free buffer"},
	[PORT_TX_ERRORS] = {"tx_errors", "Packets the driver took and then failed to send"},
};

static void
add_each(uint64_t *total, const uint64_t *more, unsigned n)
{
	for (unsigned i = 0; i < n; i++)
		total[i] += more[i];
}

void
worker_counters_add(struct worker_counters *total, const struct worker_counters *more)
{
	add_each(total->count, more->count, WORKER_COUNTER_COUNT);
	add_each(total->drops, more->drops, DROP_REASON_COUNT);
	add_each(total->hits, more->hits, TABLE_COUNT);
	add_each(total->misses, more->misses, TABLE_COUNT);
}
