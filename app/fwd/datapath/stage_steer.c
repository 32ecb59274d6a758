/* SPDX-License-Identifier: BSD-3-Clause */
/* The part of the action stage that turns a group, or "pass", into a port. */
#include "fwd/datapath/stages.h"
#include "packet/connection_hash.h"

#define SLOT_SHIFT (64 - GROUP_SLOT_BITS)

/* An ICMP error goes where the packet that it quotes went, whoever has sent it. */
static __rte_noinline uint64_t
hash_icmp(const struct burst *burst, unsigned index, uint64_t own_hash)
{
	bool by_ports = burst->batch->forwarding.hash_ports;
	struct flow4_key flow4;
	struct flow6_key flow6;
	enum packet_kind kind = packet_parse_quote(burst_frame(burst, index),
						   burst->mbufs[index]->data_len, &flow4, &flow6);

	if (kind == PACKET_IPV4)
		return connection_hash4(&flow4, by_ports);
	return kind == PACKET_IPV6 ? connection_hash6(&flow6, by_ports) : own_hash;
}

static __rte_always_inline uint64_t
hash_ipv4(const struct burst *burst, unsigned index, const struct flow4_key *key, bool by_ports)
{
	uint64_t hash = connection_hash4(key, by_ports);

	return unlikely(key->proto == IPPROTO_ICMP) ? hash_icmp(burst, index, hash) : hash;
}

static uint64_t
hash_packet(const struct burst *burst, unsigned index)
{
	bool by_ports = burst->batch->forwarding.hash_ports;

	if (mask_has(burst->ip[FAMILY_IPV4], index))
		return hash_ipv4(burst, index, burst_flow_key(burst, FAMILY_IPV4, index), by_ports);
	if (!mask_has(burst->ip[FAMILY_IPV6], index))
		return connection_hash_of_macs(burst_frame(burst, index));

	const struct flow6_key *key = burst_flow_key(burst, FAMILY_IPV6, index);
	uint64_t hash = connection_hash6(key, by_ports);

	return unlikely(key->proto == IPPROTO_ICMPV6) ? hash_icmp(burst, index, hash) : hash;
}

static uint8_t
member_at(const _Atomic uint8_t *slots, uint64_t hash)
{
	return atomic_load_explicit(&slots[hash >> SLOT_SHIFT], memory_order_relaxed);
}

/* A frame from the wire's B enters a pair by its B. */
static bool
enters_by_b(const struct burst *burst, const struct port_group *group)
{
	return group->of_pairs && burst->from->id != group->wire;
}

/* Why this burst's frames may not go to the group, or DROP_REASON_COUNT. */
static enum drop_reason
obstacle(const struct burst *burst, const struct port_group *group)
{
	const struct worker_port *from = burst->from;

	if (group->of_pairs && from->id != group->wire && from->other_side != group->wire)
		return DROP_NO_WIRE;
	return mask_has(group->members, from->id) ? DROP_SAME_PORT : DROP_REASON_COUNT;
}

static uint32_t
drop(struct burst *burst, unsigned index, enum drop_reason reason)
{
	burst_drop(burst, RTE_BIT64(index), reason);
	return STEER_DROPPED;
}

uint32_t
burst_steer(struct burst *burst, unsigned index, uint32_t value)
{
	const struct groups *groups = burst->batch->forwarding.groups;
	const struct worker_port *from = burst->from;

	if (value == VALUE_PASS)
		return from->is_wired ? from->other_side : drop(burst, index, DROP_NO_WIRE);

	const struct port_group *group = &groups->topology->groups[value - VALUE_FIRST_GROUP];
	enum drop_reason reason = obstacle(burst, group);

	burst->groups_used |= RTE_BIT64(value - VALUE_FIRST_GROUP);
	if (unlikely(reason != DROP_REASON_COUNT))
		return drop(burst, index, reason);

	uint8_t member =
		member_at(groups->slots[value - VALUE_FIRST_GROUP], hash_packet(burst, index));

	if (likely(member != NO_SIDE)) {
		uint8_t port =
			enters_by_b(burst, group) ? groups->topology->other_side[member] : member;

		burst->steered_to |= RTE_BIT64(port);
		return port;
	}
	if (!group->fails_open || !from->is_wired)
		return drop(burst, index, DROP_NO_MEMBER);
	burst->failed_open |= RTE_BIT64(index);
	return from->other_side;
}

int
burst_steer_copy(struct burst *burst, unsigned index, unsigned group)
{
	const struct groups *groups = burst->batch->forwarding.groups;
	uint8_t member = member_at(groups->slots[group], hash_packet(burst, index));

	burst->groups_used |= RTE_BIT64(group);
	if (member == NO_SIDE ||
	    obstacle(burst, &groups->topology->groups[group]) != DROP_REASON_COUNT)
		return -1;
	burst->copied_to |= RTE_BIT64(member);
	return member;
}

bool
burst_steer_whole(struct burst *burst, uint32_t value)
{
	const struct forwarding *forwarding = &burst->batch->forwarding;
	const struct topology *topology = forwarding->groups->topology;
	const struct port_group *group = &topology->groups[value - VALUE_FIRST_GROUP];
	const _Atomic uint8_t *slots = forwarding->groups->slots[value - VALUE_FIRST_GROUP];
	uint8_t chosen[BURST_SIZE] = {0};
	const unsigned count = burst->count;
	uint64_t placed = 0;

	if (obstacle(burst, group) != DROP_REASON_COUNT)
		return false;
	if (burst->ip[FAMILY_IPV4] == burst->live && !forwarding->hash_ports) {
		for (unsigned i = 0; i < count; i++)
			chosen[i] =
				member_at(slots, hash_ipv4(burst, i, &burst->flow4_keys[i], false));
	} else {
		for (unsigned i = 0; i < count; i++)
			chosen[i] = member_at(slots, hash_packet(burst, i));
	}
	burst->out_ports = 0;
	FOR_EACH_BIT(member, group->members) {
		unsigned port = enters_by_b(burst, group) ? topology->other_side[member] : member;

		placed |= burst->to_port[port] = mask_of_bytes(chosen, member) & burst->live;
		burst->out_ports |= (uint64_t)(burst->to_port[port] != 0) << port;
	}
	burst->groups_used |= RTE_BIT64(value - VALUE_FIRST_GROUP);
	burst->steered_to = burst->out_ports;
	return placed == burst->live;
}
