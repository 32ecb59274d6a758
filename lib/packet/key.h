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

union table_key {
	struct flow6_key flow6; /* the largest comes first, so that {0} clears them all */
	struct flow4_key flow4;
	struct l2_key l2;
};

static inline bool
proto_has_ports(uint8_t proto)
{
	return proto == IPPROTO_TCP || proto == IPPROTO_UDP || proto == IPPROTO_SCTP ||
	       proto == IPPROTO_UDPLITE;
}

#endif
