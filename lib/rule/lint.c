/* SPDX-License-Identifier: BSD-3-Clause */
/* Warns of suspicious rules. Most have a zero, which other tools read as "any". */
#include "rule/rule.h"

#define NO_WILDCARD "is no wildcard; the rule matches only "

static bool
warn(struct text_error *warning, const char *field, const char *cause)
{
	text_error_set(warning, "doubtful", field, "%s", cause);
	return true;
}

static bool
is_zero_part(const struct rule *rule, enum field_id id)
{
	size_t size = table_info[rule->table].key[id].size;

	return size != 0 &&
	       memcmp(RULE_KEY_PART(rule, id), (const uint8_t[IP6_SIZE]){0}, size) == 0;
}

static bool
lint_flow(const struct rule *rule, struct text_error *warning)
{
	bool ip6 = table_info[rule->table].family == FAMILY_IPV6;
	uint8_t proto = *RULE_KEY_PART(rule, FIELD_PROTO);
	/* A host that has no address yet does send from zero, to a group or to all. */
	bool to_many = *RULE_KEY_PART(rule, FIELD_DST) >= (ip6 ? 0xff : 224);
	bool no_src = is_zero_part(rule, FIELD_SRC) && !to_many;
	bool no_sport = is_zero_part(rule, FIELD_SPORT), no_dport = is_zero_part(rule, FIELD_DPORT);

	if (no_src || is_zero_part(rule, FIELD_DST))
		return warn(warning, no_src ? "src" : "dst",
			    ip6 ? ":: " NO_WILDCARD "that address"
				: "0.0.0.0 " NO_WILDCARD "that address");
	if ((no_sport || no_dport) && proto_has_ports(proto))
		return warn(warning, no_sport ? "sport" : "dport",
			    no_sport && no_dport ? "0 " NO_WILDCARD "fragments, which have no ports"
						 : "0 " NO_WILDCARD "port 0");
	if (proto == 0)
		return warn(warning, "proto", "0 " NO_WILDCARD "that protocol");
	if (ip6 && (proto == IPPROTO_ROUTING || proto == IPPROTO_FRAGMENT ||
		    proto == IPPROTO_DSTOPTS || proto == IPPROTO_AH))
		return warn(warning, "proto",
			    "IPv6 packets are matched by the protocol that follows this header");
	return false;
}

static bool
lint_prefix(const struct rule *rule, struct text_error *warning)
{
	enum field_id id = table_address_field(rule->table);
	struct ip_address prefix = rule_prefix(rule);
	struct in6_addr ip6;

	memcpy(&ip6, prefix.bytes, sizeof(ip6));
	if (rule_host_bits(rule) != 0)
		return false;
	if (prefix.size == IP6_SIZE && IN6_IS_ADDR_V4MAPPED(&ip6))
		return warn(warning, rule_fields[id].name,
			    "an IPv4-mapped address matches no IPv4 packet; give the IPv4 address");
	return is_zero_part(rule, id) &&
	       warn(warning, rule_fields[id].name,
		    "an address of zeros " NO_WILDCARD "itself, unless its length is /0");
}

bool
rule_lint(const struct rule *rule, struct text_error *warning)
{
	if (table_info[rule->table].step == STEP_FLOW)
		return lint_flow(rule, warning);
	if (table_has_prefixes(rule->table))
		return lint_prefix(rule, warning);
	return is_zero_part(rule, FIELD_MAC) &&
	       warn(warning, "mac", "00:00:00:00:00:00 " NO_WILDCARD "that address");
}
