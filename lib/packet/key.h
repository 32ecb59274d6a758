/* SPDX-License-Identifier: BSD-3-Clause */
/* The keys that packets and rules have in common. Every field is in network byte order. */
#ifndef PACKET_KEY_H
#define PACKET_KEY_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>

#define MAC_SIZE 6

enum ip_family {
	FAMILY_IPV4,
	FAMILY_IPV6,
	FAMILY_COUNT,
	FAMILY_ANY = FAMILY_COUNT, /* of a table: frames of every kind are looked up in it */
};

/* The tables read only the first *_KEY_SIZE bytes; the rest is padding. */
#define FLOW4_KEY_SIZE 13
#define FLOW6_KEY_SIZE 37
#define L2_KEY_SIZE 8
#define PREFIX4_KEY_SIZE 5
#define PREFIX6_KEY_SIZE 17

struct flow4_key {
	uint8_t src[4];
	uint8_t dst[4];
	uint16_t sport;
	uint16_t dport;
	uint8_t proto;
	uint8_t pad[3];
};

struct flow6_key {
	uint8_t src[16];
	uint8_t dst[16];
	uint16_t sport;
	uint16_t dport;
	uint8_t proto;
	uint8_t pad[3];
};

struct l2_key {
	uint8_t mac[MAC_SIZE];
	uint16_t vlan;
};

/*
 * `host_bits` are those beyond the prefix's length, and are zero in `address`. With the length in
 * their place, the default route would be the key of all zeros, which is slow to look up.
 */
struct prefix4_key {
	uint8_t address[4];
	uint8_t host_bits;
	uint8_t pad[11]; /* keys that lie 16 bytes apart are hashed fastest */
};

struct prefix6_key {
	uint8_t address[16];
	uint8_t host_bits;
	uint8_t pad[15];
};

union table_key {
	struct flow6_key flow6; /* the largest comes first, so that {0} clears them all */
	struct flow4_key flow4;
	struct l2_key l2;
	struct prefix4_key prefix4;
	struct prefix6_key prefix6;
};

static inline bool
proto_has_ports(uint8_t proto)
{
	return proto == IPPROTO_TCP || proto == IPPROTO_UDP || proto == IPPROTO_SCTP ||
	       proto == IPPROTO_UDPLITE;
}

#endif
