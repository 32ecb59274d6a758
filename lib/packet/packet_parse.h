/* SPDX-License-Identifier: BSD-3-Clause */
/* From a frame's bytes to its keys. Nothing here reads past the length it is given. */
#ifndef PACKET_PACKET_PARSE_H
#define PACKET_PACKET_PARSE_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include <rte_ether.h>
#include <rte_ip.h>

#include "packet/key.h"

#define PACKET_MAX_TAGS 2
#define PACKET_PORTS_SIZE 4
#define PACKET_VERSION_SHIFT 4 /* within the first byte of an IP header */
#define PACKET_VLAN_ID_MASK 0x0fff
#define PACKET_IPV4_FRAGMENT_MASK (RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK)

/* What packet_parse_plain() reads: Ethernet, IPv4, and the shorter of UDP's and TCP's headers. */
#define PACKET_PLAIN_SIZE 42

enum packet_kind {
	PACKET_IPV4,
	PACKET_IPV6,
	PACKET_OTHER,
	PACKET_MALFORMED, /* marked as IP, but invalid or cut short before the end of its ports */
};

/* Where the parts of an IP packet lie, as offsets into its frame. */
struct packet_layout {
	uint32_t network;
	uint32_t transport;
	uint32_t end; /* of the IP packet, or of the frame if that comes first */
	uint8_t proto;
	bool is_fragment;
	bool has_ports; /* false for every fragment */
};

static inline uint16_t
packet_load16(const uint8_t *bytes)
{
	uint16_t value;

	memcpy(&value, bytes, sizeof(value));
	return value;
}

static inline bool
packet_is_tag(rte_be16_t type)
{
	return type == RTE_BE16(RTE_ETHER_TYPE_VLAN) || type == RTE_BE16(RTE_ETHER_TYPE_QINQ);
}

/* The size of the Ethernet header with its whole tags. The frame has RTE_ETHER_HDR_LEN bytes. */
static inline uint32_t
packet_link_size(const uint8_t *frame, uint32_t length)
{
	uint32_t size = RTE_ETHER_HDR_LEN;

	for (unsigned tags = 0; tags < PACKET_MAX_TAGS; tags++) {
		if (!packet_is_tag(packet_load16(frame + size - RTE_ETHER_TYPE_LEN)) ||
		    length < size + RTE_VLAN_HLEN)
			break;
		size += RTE_VLAN_HLEN;
	}
	return size;
}

/* The l2 key of `mac`, which is one of the frame's. The frame has RTE_ETHER_HDR_LEN bytes. */
static inline void
packet_l2_key(const uint8_t *frame, uint32_t length, const uint8_t *mac, struct l2_key *key)
{
	bool tagged = packet_is_tag(packet_load16(frame + 2 * MAC_SIZE)) &&
		      length >= RTE_ETHER_HDR_LEN + RTE_VLAN_HLEN;
	uint64_t vlan =
		tagged ? packet_load16(frame + RTE_ETHER_HDR_LEN) & RTE_BE16(PACKET_VLAN_ID_MASK)
		       : 0;
	uint64_t word;

	/* In one store: a load that spans several has to wait until they are in the cache. */
	memcpy(&word, mac, sizeof(word));
	word = (word & (RTE_BIT64(8 * MAC_SIZE) - 1)) | vlan << 8 * MAC_SIZE;
	memcpy(key, &word, sizeof(word));
}

/*
 * The short way for most traffic: TCP or UDP in untagged IPv4, with no options and no fragments.
 * The frame has PACKET_PLAIN_SIZE bytes. For any other frame it returns false, having written
 * rubbish to `key`, and packet_parse() decides.
 */
static inline bool
packet_parse_plain(const uint8_t *frame, struct flow4_key *key)
{
	const uint8_t *ip = frame + RTE_ETHER_HDR_LEN;
	uint8_t proto = ip[offsetof(struct rte_ipv4_hdr, next_proto_id)];
	uint16_t total =
		rte_be_to_cpu_16(packet_load16(ip + offsetof(struct rte_ipv4_hdr, total_length)));
	uint16_t fragment = packet_load16(ip + offsetof(struct rte_ipv4_hdr, fragment_offset));
	uint8_t bytes __attribute__((vector_size(sizeof(*key))));

	/* Addresses and ports lie in the frame as they do in the key: one load and one store. */
	memcpy(&bytes, ip + offsetof(struct rte_ipv4_hdr, src_addr), sizeof(bytes));
	bytes[offsetof(struct flow4_key, proto)] = proto;
	memcpy(key, &bytes, sizeof(bytes));

	/* A product, so that a mix of TCP and UDP gives the branch predictor nothing to guess. */
	unsigned other_proto = (proto ^ IPPROTO_TCP) * (proto ^ IPPROTO_UDP);
	unsigned unusual =
		(packet_load16(ip - RTE_ETHER_TYPE_LEN) ^ RTE_BE16(RTE_ETHER_TYPE_IPV4)) |
		(ip[0] ^ RTE_IPV4_VHL_DEF) | (fragment & RTE_BE16(PACKET_IPV4_FRAGMENT_MASK)) |
		other_proto;

	return unusual == 0 && total >= sizeof(struct rte_ipv4_hdr) + PACKET_PORTS_SIZE;
}

/* The same for TCP or UDP straight after an untagged IPv6 header, in a frame of any length. */
static inline bool
packet_parse_plain6(const uint8_t *frame, uint32_t length, struct flow6_key *key)
{
	const uint8_t *ip = frame + RTE_ETHER_HDR_LEN;

	if (length < RTE_ETHER_HDR_LEN + sizeof(struct rte_ipv6_hdr) + PACKET_PORTS_SIZE ||
	    packet_load16(ip - RTE_ETHER_TYPE_LEN) != RTE_BE16(RTE_ETHER_TYPE_IPV6))
		return false;

	uint8_t proto = ip[offsetof(struct rte_ipv6_hdr, proto)];
	uint16_t payload =
		rte_be_to_cpu_16(packet_load16(ip + offsetof(struct rte_ipv6_hdr, payload_len)));

	memcpy(key, ip + offsetof(struct rte_ipv6_hdr, src_addr),
	       offsetof(struct flow6_key, proto));
	key->proto = proto;
	return (proto ^ IPPROTO_TCP) * (proto ^ IPPROTO_UDP) == 0 &&
	       ip[0] >> PACKET_VERSION_SHIFT == 6 && payload >= PACKET_PORTS_SIZE;
}

/* Finds the IP packet in a frame of any length. `layout` is valid for PACKET_IPV4 and _IPV6. */
enum packet_kind packet_locate(const uint8_t *frame, uint32_t length, struct packet_layout *layout);

/* Fills in the key that the result names, if any, and leaves its padding alone. */
enum packet_kind packet_parse(const uint8_t *frame, uint32_t length, struct flow4_key *flow4,
			      struct flow6_key *flow6);

/* The same for the packet that an ICMP error quotes. Any other frame gives no key. */
enum packet_kind packet_parse_quote(const uint8_t *frame, uint32_t length, struct flow4_key *flow4,
				    struct flow6_key *flow6);

/*
 * 01:80:c2:00:00:01 to :0f are for the link's other end alone. Spanning tree's :00 passes. A pause
 * frame, to :01, would stop every link that it reached.
 */
static inline bool
mac_is_reserved(const uint8_t *mac, bool only_pause)
{
	static const uint8_t prefix[] = {0x01, 0x80, 0xc2, 0x00, 0x00};

	return memcmp(mac, prefix, sizeof(prefix)) == 0 && mac[5] >= 0x01 &&
	       mac[5] <= (only_pause ? 0x01 : 0x0f);
}

/* Finds a whole fixed IP header, even in a malformed packet. Without one it returns PACKET_OTHER.
 */
enum packet_kind packet_find_ip(const uint8_t *frame, uint32_t length, uint32_t *network);

/* An address in that header, or NULL if the frame has none of this family. */
const uint8_t *packet_find_address(const uint8_t *frame, uint32_t length, enum ip_family family,
				   bool destination);

#endif
