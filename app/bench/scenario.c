/* SPDX-License-Identifier: BSD-3-Clause */
/* Makes rules and frames. A flow's number goes into its destination address and both its MACs. */
#include "scenario.h"

#include <rte_udp.h>

#include "packet/packet_parse.h"

#define TTL 64
#define SOURCE_PORT 1000
#define DESTINATION_PORT 1001
#define VLAN 10
#define NEVER_SECONDS 1000000

/* Makes a flow that no rule has. */
#define STRANGER (UINT32_C(1) << 31)

const char *const scenario_names[] = {
	"ipv4",	   "4-ports", "vlan",	 "ipv6",  "l2",	     "miss",	      "flood", "set-macs",
	"dec-ttl", "count",   "timeout", "learn", "tracked", "tracked-spare", NULL,
};

const struct scenario scenarios[] = {
	{.table = TABLE_FLOW4},
	{.table = TABLE_FLOW4, .spread = true},
	{.table = TABLE_FLOW4, .tagged = true},
	{.table = TABLE_FLOW6},
	{.table = TABLE_L2},
	{.table = TABLE_FLOW4, .miss = true},
	{.table = TABLE_FLOW4, .flood = true},
	{.table = TABLE_FLOW4, .flags = RULE_SET_SRC_MAC | RULE_SET_DST_MAC},
	{.table = TABLE_FLOW4, .flags = RULE_DEC_TTL},
	{.table = TABLE_FLOW4, .flags = RULE_COUNT},
	{.table = TABLE_FLOW4, .idle_timeout = NEVER_SECONDS},
	{.table = TABLE_FLOW4, .learn = true},
	{.table = TABLE_FLOW4, .track = true, .passes_misses = true},
	{.table = TABLE_FLOW4, .track = true, .passes_misses = true, .spare_room = true},
};

_Static_assert(RTE_DIM(scenario_names) == RTE_DIM(scenarios) + 1, "each scenario has a name");

static const uint8_t new_mac[MAC_SIZE] = {0x02, 0xee};

static void
number_into(uint8_t *field, size_t size, uint32_t number)
{
	rte_be32_t bytes = rte_cpu_to_be_32(number);

	memcpy(field + size - sizeof(bytes), &bytes, sizeof(bytes));
}

static void
mac_into(uint8_t *mac, uint32_t number)
{
	mac[0] = RTE_ETHER_LOCAL_ADMIN_ADDR;
	number_into(mac, MAC_SIZE, number);
}

static uint16_t
output_port(const struct scenario *scenario, uint32_t flow)
{
	return 1 + (scenario->spread ? flow % (SCENARIO_PORTS - 1) : 0);
}

void
scenario_rule(const struct scenario *scenario, uint32_t flow, struct rule *rule)
{
	union table_key *key = &rule->key;

	memset(rule, 0, sizeof(*rule));
	rule->table = scenario->table;
	rule->action = scenario->flood ? RULE_FLOOD : RULE_OUTPUT;
	rule->port = scenario->flood ? 0 : output_port(scenario, flow);
	rule->flags = scenario->flags;
	rule->idle_timeout = scenario->idle_timeout;
	if (rule->flags & RULE_SET_SRC_MAC)
		memcpy(rule->set.src_mac, new_mac, MAC_SIZE);
	if (rule->flags & RULE_SET_DST_MAC)
		memcpy(rule->set.dst_mac, new_mac, MAC_SIZE);

	if (scenario->table == TABLE_L2) {
		mac_into(key->l2.mac, flow);
	} else if (scenario->table == TABLE_FLOW4) {
		number_into(key->flow4.dst, sizeof(key->flow4.dst), flow);
		key->flow4.sport = RTE_BE16(SOURCE_PORT);
		key->flow4.dport = RTE_BE16(DESTINATION_PORT);
		key->flow4.proto = IPPROTO_UDP;
	} else {
		number_into(key->flow6.dst, sizeof(key->flow6.dst), flow);
		key->flow6.sport = RTE_BE16(SOURCE_PORT);
		key->flow6.dport = RTE_BE16(DESTINATION_PORT);
		key->flow6.proto = IPPROTO_UDP;
	}
}

static uint8_t *
put16(uint8_t *at, uint16_t value)
{
	rte_be16_t bytes = rte_cpu_to_be_16(value);

	return mempcpy(at, &bytes, sizeof(bytes));
}

static uint8_t *
put_ip(uint8_t *at, const struct scenario *scenario, uint32_t flow)
{
	struct rte_ipv4_hdr ipv4 = {
		.version_ihl = RTE_IPV4_VHL_DEF,
		.total_length = RTE_BE16(sizeof(ipv4) + sizeof(struct rte_udp_hdr)),
		.time_to_live = TTL,
		.next_proto_id = IPPROTO_UDP,
		.dst_addr = rte_cpu_to_be_32(flow),
	};
	struct rte_ipv6_hdr ipv6 = {
		.vtc_flow = RTE_BE32(6 << 28),
		.payload_len = RTE_BE16(sizeof(struct rte_udp_hdr)),
		.proto = IPPROTO_UDP,
		.hop_limits = TTL,
	};

	if (scenario->table != TABLE_FLOW6)
		return mempcpy(put16(at, RTE_ETHER_TYPE_IPV4), &ipv4, sizeof(ipv4));
	number_into((uint8_t *)&ipv6.dst_addr, sizeof(ipv6.dst_addr), flow);
	return mempcpy(put16(at, RTE_ETHER_TYPE_IPV6), &ipv6, sizeof(ipv6));
}

uint16_t
scenario_frame(const struct scenario *scenario, uint32_t flow, uint8_t *frame)
{
	uint8_t *at = frame + 2 * MAC_SIZE;

	memset(frame, 0, SCENARIO_FRAME_ROOM);
	mac_into(frame, flow);
	mac_into(frame + MAC_SIZE, flow % SCENARIO_HOSTS);
	if (scenario->tagged)
		at = put16(put16(at, RTE_ETHER_TYPE_VLAN), VLAN);
	at = put_ip(at, scenario, scenario->miss ? flow | STRANGER : flow);
	put16(put16(at, SOURCE_PORT), DESTINATION_PORT);
	return RTE_MAX(SCENARIO_FRAME_SIZE, at + sizeof(struct rte_udp_hdr) - frame);
}

uint64_t
scenario_ports(const struct scenario *scenario, uint32_t flow)
{
	if (scenario->flood)
		return RTE_BIT64(SCENARIO_PORTS) - 2;
	return scenario->miss ? 0 : RTE_BIT64(output_port(scenario, flow));
}

bool
scenario_is_rewritten(const struct scenario *scenario, const uint8_t *frame)
{
	const uint8_t *ttl =
		frame + packet_link_size(frame, SCENARIO_FRAME_SIZE) +
		(scenario->table == TABLE_FLOW6 ? offsetof(struct rte_ipv6_hdr, hop_limits)
						: offsetof(struct rte_ipv4_hdr, time_to_live));
	uint32_t seen = (memcmp(frame, new_mac, MAC_SIZE) == 0 ? RULE_SET_DST_MAC : 0) |
			(memcmp(frame + MAC_SIZE, new_mac, MAC_SIZE) == 0 ? RULE_SET_SRC_MAC : 0) |
			(*ttl == TTL - 1 ? RULE_DEC_TTL : 0);

	return seen == (scenario->flags & ~RULE_COUNT);
}
