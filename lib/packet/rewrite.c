/* SPDX-License-Identifier: BSD-3-Clause */
/* TTLs and checksums. Sums are kept in network byte order, which one's complement allows. */
#include "packet/rewrite.h"

#include <rte_tcp.h>
#include <rte_udp.h>

#include "packet/packet_parse.h"

static void
store16(uint8_t *bytes, uint16_t value)
{
	memcpy(bytes, &value, sizeof(value));
}

static uint16_t
fold(uint32_t sum)
{
	sum = (sum >> 16) + (sum & UINT16_MAX);
	return sum + (sum >> 16);
}

static bool
dec_ipv4(uint8_t *ip)
{
	uint8_t *ttl = ip + offsetof(struct rte_ipv4_hdr, time_to_live);
	uint8_t *checksum = ip + offsetof(struct rte_ipv4_hdr, hdr_checksum);

	if (*ttl <= 1)
		return false;
	(*ttl)--;

	/* RFC 1624, equation 3: the TTL is the high byte of its word. */
	uint32_t sum = (uint16_t)~packet_load16(checksum) + (uint16_t)~RTE_BE16(0x0100);

	store16(checksum, ~fold(sum));
	return true;
}

static bool
dec_ipv6(uint8_t *ip)
{
	uint8_t *hops = ip + offsetof(struct rte_ipv6_hdr, hop_limits);

	if (*hops <= 1)
		return false;
	(*hops)--;
	return true;
}

bool
packet_dec_ttl(uint8_t *frame, uint32_t length)
{
	uint32_t network;
	enum packet_kind kind = packet_find_ip(frame, length, &network);

	if (kind == PACKET_OTHER)
		return true;
	return kind == PACKET_IPV4 ? dec_ipv4(frame + network) : dec_ipv6(frame + network);
}

static uint16_t
pseudo_header_sum(const uint8_t *frame, enum packet_kind kind, const struct packet_layout *layout)
{
	const uint8_t *ip = frame + layout->network;
	uint32_t addresses = kind == PACKET_IPV4
				     ? rte_raw_cksum(ip + offsetof(struct rte_ipv4_hdr, src_addr),
						     2 * sizeof(struct in_addr))
				     : rte_raw_cksum(ip + offsetof(struct rte_ipv6_hdr, src_addr),
						     2 * sizeof(struct in6_addr));

	return fold(addresses + rte_cpu_to_be_16(layout->proto) +
		    rte_cpu_to_be_16(layout->end - layout->transport));
}

/*
 * An unfinished checksum holds the sum of the pseudo-header. A finished one that happens to have
 * that value is computed again to the same value.
 */
bool
packet_finish_checksum(uint8_t *frame, uint32_t length)
{
	struct packet_layout layout;
	enum packet_kind kind = packet_locate(frame, length, &layout);

	if ((kind != PACKET_IPV4 && kind != PACKET_IPV6) || !layout.has_ports ||
	    (layout.proto != IPPROTO_TCP && layout.proto != IPPROTO_UDP))
		return false;

	bool tcp = layout.proto == IPPROTO_TCP;
	uint32_t field = layout.transport + (tcp ? offsetof(struct rte_tcp_hdr, cksum)
						 : offsetof(struct rte_udp_hdr, dgram_cksum));

	if (layout.end < field + sizeof(uint16_t) ||
	    packet_load16(frame + field) != pseudo_header_sum(frame, kind, &layout))
		return false;

	uint16_t checksum = ~rte_raw_cksum(frame + layout.transport, layout.end - layout.transport);

	/* To UDP, 0 means that there is no checksum. */
	store16(frame + field, checksum == 0 && !tcp ? UINT16_MAX : checksum);
	return true;
}
