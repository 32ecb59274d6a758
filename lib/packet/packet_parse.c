/* SPDX-License-Identifier: BSD-3-Clause */
/* The full parser: tags, IPv4 options, IPv6 extension headers and fragments. */
#include "packet/packet_parse.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#define IPV6_EXTENSION_UNIT 8 /* bytes; also the size of the smallest extension header */
#define AH_UNIT 4
#define IPV6_FRAGMENT_MASK (RTE_IPV6_EHDR_FO_MASK | RTE_IPV6_EHDR_MF_MASK)

static uint16_t
load_be16(const uint8_t *bytes)
{
	return rte_be_to_cpu_16(packet_load16(bytes));
}

static bool
locate_ipv4(const uint8_t *frame, struct packet_layout *layout)
{
	const uint8_t *ip = frame + layout->network;

	if (layout->end < layout->network + sizeof(struct rte_ipv4_hdr) ||
	    ip[0] >> PACKET_VERSION_SHIFT != 4)
		return false;

	uint32_t header = (ip[0] & RTE_IPV4_HDR_IHL_MASK) * RTE_IPV4_IHL_MULTIPLIER;
	uint32_t total = load_be16(ip + offsetof(struct rte_ipv4_hdr, total_length));
	uint16_t fragment = load_be16(ip + offsetof(struct rte_ipv4_hdr, fragment_offset));

	/* Segmentation offload leaves the length 0. Otherwise what lies past it is padding. */
	if (total != 0)
		layout->end = RTE_MIN(layout->end, layout->network + total);
	layout->transport = layout->network + header;
	layout->proto = ip[offsetof(struct rte_ipv4_hdr, next_proto_id)];
	layout->is_fragment = (fragment & PACKET_IPV4_FRAGMENT_MASK) != 0;
	layout->has_ports = !layout->is_fragment && proto_has_ports(layout->proto);
	return header >= sizeof(struct rte_ipv4_hdr);
}

static bool
is_extension(uint8_t proto)
{
	return proto == IPPROTO_HOPOPTS || proto == IPPROTO_ROUTING || proto == IPPROTO_DSTOPTS ||
	       proto == IPPROTO_FRAGMENT || proto == IPPROTO_AH;
}

static uint32_t
extension_size(uint8_t proto, const uint8_t *header)
{
	if (proto == IPPROTO_FRAGMENT)
		return RTE_IPV6_FRAG_HDR_SIZE;
	if (proto == IPPROTO_AH)
		return (header[1] + 2) * AH_UNIT;
	return (header[1] + 1) * IPV6_EXTENSION_UNIT;
}

/* A fragment header with no offset and no more to come holds a whole packet (RFC 6946). */
static bool
is_fragment(uint8_t proto, const uint8_t *header)
{
	const uint8_t *position = header + offsetof(struct rte_ipv6_fragment_ext, frag_data);

	return proto == IPPROTO_FRAGMENT && (load_be16(position) & IPV6_FRAGMENT_MASK) != 0;
}

static bool
locate_ipv6(const uint8_t *frame, struct packet_layout *layout)
{
	const uint8_t *ip = frame + layout->network;
	bool fragment = false;

	layout->transport = layout->network + sizeof(struct rte_ipv6_hdr);
	if (layout->end < layout->transport || ip[0] >> PACKET_VERSION_SHIFT != 6)
		return false;

	uint32_t payload = load_be16(ip + offsetof(struct rte_ipv6_hdr, payload_len));

	/* Jumbograms and segmentation offload leave the length 0. */
	if (payload != 0)
		layout->end = RTE_MIN(layout->end, layout->transport + payload);
	layout->proto = ip[offsetof(struct rte_ipv6_hdr, proto)];

	while (!fragment && is_extension(layout->proto)) {
		if (layout->end < layout->transport + IPV6_EXTENSION_UNIT)
			return false;

		const uint8_t *header = frame + layout->transport;

		fragment = is_fragment(layout->proto, header);
		layout->transport += extension_size(layout->proto, header);
		layout->proto = header[0];
	}
	layout->is_fragment = fragment;
	layout->has_ports = !fragment && proto_has_ports(layout->proto);
	return true;
}

static bool
headers_fit(const struct packet_layout *layout)
{
	return layout->transport + (layout->has_ports ? PACKET_PORTS_SIZE : 0) <= layout->end;
}

static __rte_always_inline enum packet_kind
locate(const uint8_t *frame, uint32_t length, struct packet_layout *layout)
{
	if (length < RTE_ETHER_HDR_LEN)
		return PACKET_OTHER;
	layout->network = packet_link_size(frame, length);
	layout->end = length;

	switch (load_be16(frame + layout->network - RTE_ETHER_TYPE_LEN)) {
	case RTE_ETHER_TYPE_IPV4:
		return locate_ipv4(frame, layout) && headers_fit(layout) ? PACKET_IPV4
									 : PACKET_MALFORMED;
	case RTE_ETHER_TYPE_IPV6:
		return locate_ipv6(frame, layout) && headers_fit(layout) ? PACKET_IPV6
									 : PACKET_MALFORMED;
	default:
		return PACKET_OTHER;
	}
}

enum packet_kind
packet_locate(const uint8_t *frame, uint32_t length, struct packet_layout *layout)
{
	return locate(frame, length, layout);
}

static __rte_always_inline void
make_key(const uint8_t *frame, const struct packet_layout *layout, enum packet_kind kind,
	 struct flow4_key *flow4, struct flow6_key *flow6)
{
	const uint8_t *ip = frame + layout->network;
	const uint8_t *ports = frame + layout->transport;
	uint16_t sport = layout->has_ports ? packet_load16(ports) : 0;
	uint16_t dport = layout->has_ports ? packet_load16(ports + sizeof(sport)) : 0;

	if (kind == PACKET_IPV4) {
		memcpy(flow4->src, ip + offsetof(struct rte_ipv4_hdr, src_addr),
		       sizeof(flow4->src));
		memcpy(flow4->dst, ip + offsetof(struct rte_ipv4_hdr, dst_addr),
		       sizeof(flow4->dst));
		flow4->sport = sport;
		flow4->dport = dport;
		flow4->proto = layout->proto;
	} else {
		memcpy(flow6->src, ip + offsetof(struct rte_ipv6_hdr, src_addr),
		       sizeof(flow6->src));
		memcpy(flow6->dst, ip + offsetof(struct rte_ipv6_hdr, dst_addr),
		       sizeof(flow6->dst));
		flow6->sport = sport;
		flow6->dport = dport;
		flow6->proto = layout->proto;
	}
}

enum packet_kind
packet_parse(const uint8_t *frame, uint32_t length, struct flow4_key *flow4,
	     struct flow6_key *flow6)
{
	struct packet_layout layout;
	enum packet_kind kind = locate(frame, length, &layout);

	if (kind == PACKET_IPV4 || kind == PACKET_IPV6)
		make_key(frame, &layout, kind, flow4, flow6);
	return kind;
}

static bool
is_icmp_error(enum packet_kind kind, uint8_t proto, uint8_t type)
{
	if (kind == PACKET_IPV6)
		return proto == IPPROTO_ICMPV6 && (type & ICMP6_INFOMSG_MASK) == 0;
	return proto == IPPROTO_ICMP &&
	       (type == ICMP_DEST_UNREACH || type == ICMP_SOURCE_QUENCH || type == ICMP_REDIRECT ||
		type == ICMP_TIME_EXCEEDED || type == ICMP_PARAMETERPROB);
}

enum packet_kind
packet_parse_quote(const uint8_t *frame, uint32_t length, struct flow4_key *flow4,
		   struct flow6_key *flow6)
{
	struct packet_layout outer;
	enum packet_kind kind = packet_locate(frame, length, &outer);

	if ((kind != PACKET_IPV4 && kind != PACKET_IPV6) || outer.is_fragment ||
	    outer.end < outer.transport + ICMP_MINLEN ||
	    !is_icmp_error(kind, outer.proto, frame[outer.transport]))
		return PACKET_OTHER;

	struct packet_layout quote = {.network = outer.transport + ICMP_MINLEN, .end = outer.end};

	if (!(kind == PACKET_IPV4 ? locate_ipv4(frame, &quote) : locate_ipv6(frame, &quote)))
		return PACKET_OTHER;
	quote.has_ports &= headers_fit(&quote);
	make_key(frame, &quote, kind, flow4, flow6);
	return kind;
}

enum packet_kind
packet_find_ip(const uint8_t *frame, uint32_t length, uint32_t *network)
{
	if (length < RTE_ETHER_HDR_LEN + sizeof(struct rte_ipv4_hdr))
		return PACKET_OTHER;
	*network = packet_link_size(frame, length);

	const uint8_t *ip = frame + *network;
	rte_be16_t type = packet_load16(ip - RTE_ETHER_TYPE_LEN);
	unsigned version = ip[0] >> PACKET_VERSION_SHIFT;

	if (type == RTE_BE16(RTE_ETHER_TYPE_IPV4) && version == 4 &&
	    (ip[0] & RTE_IPV4_HDR_IHL_MASK) >= RTE_IPV4_MIN_IHL &&
	    length >= *network + sizeof(struct rte_ipv4_hdr))
		return PACKET_IPV4;
	if (type == RTE_BE16(RTE_ETHER_TYPE_IPV6) && version == 6 &&
	    length >= *network + sizeof(struct rte_ipv6_hdr))
		return PACKET_IPV6;
	return PACKET_OTHER;
}

const uint8_t *
packet_find_address(const uint8_t *frame, uint32_t length, enum ip_family family, bool destination)
{
	uint32_t network;

	if (packet_find_ip(frame, length, &network) !=
	    (family == FAMILY_IPV4 ? PACKET_IPV4 : PACKET_IPV6))
		return NULL;
	if (family == FAMILY_IPV4)
		return frame + network +
		       (destination ? offsetof(struct rte_ipv4_hdr, dst_addr)
				    : offsetof(struct rte_ipv4_hdr, src_addr));
	return frame + network +
	       (destination ? offsetof(struct rte_ipv6_hdr, dst_addr)
			    : offsetof(struct rte_ipv6_hdr, src_addr));
}
