/* SPDX-License-Identifier: BSD-3-Clause */
/* Gives any bytes to the parser and the rewrites as a frame, and checks what must always hold. */
#include <assert.h>
#include <stdlib.h>

#include "packet/packet_parse.h"
#include "packet/rewrite.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static enum packet_kind
parse(const uint8_t *frame, uint32_t length, union table_key *key)
{
	memset(key, 0, sizeof(*key));
	return packet_parse(frame, length, &key->flow4, &key->flow6);
}

static void
check_parser(const uint8_t *frame, uint32_t length)
{
	union table_key key, other;
	struct packet_layout layout;
	enum packet_kind kind = parse(frame, length, &key);

	if (length >= RTE_ETHER_HDR_LEN) {
		packet_l2_key(frame, length, frame, &other.l2);
		assert(ntohs(other.l2.vlan) <= PACKET_VLAN_ID_MASK);
	}
	if (length >= PACKET_PLAIN_SIZE && packet_parse_plain(frame, &other.flow4))
		assert(kind == PACKET_IPV4 && memcmp(&key, &other, FLOW4_KEY_SIZE) == 0);
	if (packet_parse_plain6(frame, length, &other.flow6))
		assert(kind == PACKET_IPV6 && memcmp(&key, &other, FLOW6_KEY_SIZE) == 0);

	assert(packet_locate(frame, length, &layout) == kind);
	if (kind != PACKET_IPV4 && kind != PACKET_IPV6)
		return;

	/* The key depends on the headers alone, and on all of them. */
	uint32_t headers = layout.transport + (layout.has_ports ? PACKET_PORTS_SIZE : 0);

	assert(headers <= layout.end && layout.end <= length);
	assert(parse(frame, headers, &other) == kind && memcmp(&key, &other, FLOW6_KEY_SIZE) == 0);
	assert(parse(frame, headers - 1, &other) == PACKET_MALFORMED);
}

/* Only a whole ICMP error quotes a packet, which is of its own family and lies within it. */
static void
check_quote(const uint8_t *frame, uint32_t length)
{
	union table_key key, other;
	struct packet_layout outer;

	memset(&key, 0, sizeof(key));
	memset(&other, 0, sizeof(other));

	enum packet_kind kind = packet_parse_quote(frame, length, &key.flow4, &key.flow6);

	if (kind == PACKET_OTHER) {
		assert(memcmp(&key, &other, FLOW6_KEY_SIZE) == 0);
		return;
	}
	assert(packet_locate(frame, length, &outer) == kind && !outer.is_fragment);
	assert(outer.proto == (kind == PACKET_IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6));
	assert(packet_parse_quote(frame, outer.end, &other.flow4, &other.flow6) == kind &&
	       memcmp(&key, &other, FLOW6_KEY_SIZE) == 0);
}

static unsigned
bytes_changed(const uint8_t *before, const uint8_t *after, uint32_t length)
{
	unsigned changed = 0;

	for (uint32_t i = 0; i < length; i++)
		changed += before[i] != after[i];
	return changed;
}

static void
check_rewrites(const uint8_t *frame, uint8_t *copy, uint32_t length)
{
	struct packet_layout ip;
	bool alive = packet_dec_ttl(memcpy(copy, frame, length), length);

	assert(bytes_changed(frame, copy, length) <= (alive ? 3 : 0));
	if (packet_locate(frame, length, &ip) == PACKET_IPV4)
		assert(rte_raw_cksum(frame + ip.network, ip.transport - ip.network) ==
		       rte_raw_cksum(copy + ip.network, ip.transport - ip.network));

	bool finished = packet_finish_checksum(memcpy(copy, frame, length), length);

	assert(bytes_changed(frame, copy, length) <= (finished ? 2 : 0));
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	uint8_t *copy = malloc(size + (size == 0));

	assert(copy != NULL);
	check_parser(data, size);
	check_quote(data, size);
	check_rewrites(data, copy, size);
	free(copy);
	return 0;
}
