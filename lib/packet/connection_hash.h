/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A hash that is the same for both directions of a connection. It has no seed and reads its input
 * in one byte order, so every forwarder gets the same result. Changing it would move connections
 * between appliances at an upgrade. Its high bits are the best.
 */
#ifndef PACKET_CONNECTION_HASH_H
#define PACKET_CONNECTION_HASH_H

#include "containers/word_hash.h"
#include "packet/key.h"

#define END_PORT_SHIFT 32

static inline uint64_t
hash_of_ends(uint64_t one, uint64_t other)
{
	uint64_t hash = MIN(one, other) * GOLDEN_RATIO_64 + MAX(one, other);

	hash = (hash ^ hash >> 32) * GOLDEN_RATIO_64;
	return (hash ^ hash >> 32) * GOLDEN_RATIO_64;
}

static inline uint64_t
connection_hash4(const struct flow4_key *key, bool by_ports)
{
	uint32_t src, dst;

	memcpy(&src, key->src, sizeof(src));
	memcpy(&dst, key->dst, sizeof(dst));
	if (!by_ports)
		return hash_of_ends(src, dst);
	return hash_of_ends(src | (uint64_t)key->sport << END_PORT_SHIFT,
			    dst | (uint64_t)key->dport << END_PORT_SHIFT);
}

static inline uint64_t
connection_hash6(const struct flow6_key *key, bool by_ports)
{
	return hash_of_ends(hash_words(0, key->src, sizeof(key->src)) + (by_ports ? key->sport : 0),
			    hash_words(0, key->dst, sizeof(key->dst)) +
				    (by_ports ? key->dport : 0));
}

static inline uint64_t
connection_hash_of_macs(const uint8_t *frame)
{
	uint64_t dst = 0, src = 0;

	memcpy(&dst, frame, MAC_SIZE);
	memcpy(&src, frame + MAC_SIZE, MAC_SIZE);
	return hash_of_ends(src, dst);
}

#endif
