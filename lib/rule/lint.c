/* SPDX-License-Identifier: BSD-3-Clause */
/* Most are zeros, which other tools read as "any". */
#include "rule/lint.h"

#include <netinet/in.h>
#include <string.h>

#include "rule/address.h"

#define NO_WILDCARD "is no wildcard; the rule matches only "

struct flow {
	const uint8_t *src, *dst;
	size_t address_size;
	uint16_t sport, dport;
	uint8_t proto;
};

#define FLOW_OF(key)                                                                      \
	((struct flow){(key).src, (key).dst, sizeof((key).src), (key).sport, (key).dport, \
		       (key).proto})

static bool
is_zero(const uint8_t *bytes, size_t size)
{
	return memcmp(bytes, (const uint8_t[IP6_SIZE]){0}, size) == 0;
}

static bool
warn(struct text_error *warning, const char *field, const char *cause)
{
	text_error_set(warning, "doubtful", field, "%s", cause);
	return true;
}

static inline bool
lint_flow(struct flow flow, struct text_error *warning)
{
	bool ip6 = flow.address_size == IP6_SIZE;
	/* A host that has no address yet does send from zero, to a group or to all. */
	bool to_many = flow.dst[0] >= (ip6 ? 0xff : 224);
	bool no_src = is_zero(flow.src, flow.address_size) && !to_many;

	if (no_src || is_zero(flow.dst, flow.address_size))
		return warn(warning, no_src ? "src" : "dst",
			    ip6 ? ":: " NO_WILDCARD "that address"
				: "0.0.0.0 " NO_WILDCARD "that address");
	if ((flow.sport == 0 || flow.dport == 0) && proto_has_ports(flow.proto))
		return warn(warning, flow.sport == 0 ? "sport" : "dport",
			    flow.sport == flow.dport ? "0 " NO_WILDCARD
						       "fragments, which have no ports"
						     : "0 " NO_WILDCARD "port 0");
	if (flow.proto == 0)
		return warn(warning, "proto", "0 " NO_WILDCARD "that protocol");
	if (ip6 && (flow.proto == IPPROTO_ROUTING || flow.proto == IPPROTO_FRAGMENT ||
		    flow.proto == IPPROTO_DSTOPTS || flow.proto == IPPROTO_AH))
		return warn(warning, "proto",
			    "IPv6 packets are matched by the protocol that follows this header");
	return false;
}

bool
rule_lint(const struct rule *rule, struct text_error *warning)
{
	if (rule->table == TABLE_FLOW4)
		return lint_flow(FLOW_OF(rule->key.flow4), warning);
	if (rule->table == TABLE_FLOW6)
		return lint_flow(FLOW_OF(rule->key.flow6), warning);
	return is_zero(rule->key.l2.mac, MAC_SIZE) &&
	       warn(warning, "mac", "00:00:00:00:00:00 " NO_WILDCARD "that address");
}
