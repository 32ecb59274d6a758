/* SPDX-License-Identifier: BSD-3-Clause */
/* A rule's fields, and the text of each type of value. */
#include "rule/field.h"

#include "rule/rule.h"
#include "text/value.h"

#define IN_RULE(member) \
	.offset = offsetof(struct rule, member), .size = sizeof(((struct rule *)NULL)->member)

/* clang-format off */
const struct field rule_fields[FIELD_END] = {
	[FIELD_PROTO] = {"proto", TYPE_PROTO, ROLE_MATCH,
		.placeholder = "NAME|N", .help = "tcp, udp, icmp... or a number"},
	[FIELD_SRC] = {"src", TYPE_IP, ROLE_MATCH,
		.placeholder = "IP[/N]", .help = "source address, IPv4 or IPv6; alone, also a prefix"},
	[FIELD_SPORT] = {"sport", TYPE_NUMBER, ROLE_MATCH, .max = UINT16_MAX,
		.placeholder = "N", .help = "source port, where the protocol has ports"},
	[FIELD_DST] = {"dst", TYPE_IP, ROLE_MATCH,
		.placeholder = "IP[/N]", .help = "destination address; alone, also a prefix"},
	[FIELD_DPORT] = {"dport", TYPE_NUMBER, ROLE_MATCH, .max = UINT16_MAX,
		.placeholder = "N", .help = "destination port"},
	[FIELD_MAC] = {"mac", TYPE_MAC, ROLE_MATCH,
		.placeholder = "MAC", .help = "destination MAC, for an l2 rule"},
	[FIELD_VLAN] = {"vlan", TYPE_NUMBER, ROLE_MATCH, .max = RULE_VLAN_MAX,
		.placeholder = "N", .help = "outer VLAN of an l2 rule; 0, the default, is untagged"},

	[FIELD_ACTION] = {"action", TYPE_ACTION, ROLE_EFFECT,
		.placeholder = "NAME", .help = "output (the default), " RULE_PORTLESS_ACTIONS},
	[FIELD_PORT] = {"port", TYPE_PORT, ROLE_EFFECT, IN_RULE(port),
		.placeholder = "N|NAME", .help = "the port or group to output to"},
	[FIELD_SET_SRC_MAC] = {"set_src_mac", TYPE_MAC, ROLE_EFFECT,
		.flag = RULE_SET_SRC_MAC, IN_RULE(set.src_mac),
		.placeholder = "MAC", .help = "rewrite the source MAC"},
	[FIELD_SET_DST_MAC] = {"set_dst_mac", TYPE_MAC, ROLE_EFFECT,
		.flag = RULE_SET_DST_MAC, IN_RULE(set.dst_mac),
		.placeholder = "MAC", .help = "rewrite the destination MAC"},
	[FIELD_DEC_TTL] = {"dec_ttl", TYPE_BOOL, ROLE_EFFECT, .flag = RULE_DEC_TTL,
		.placeholder = "true", .help = "lower the TTL or hop limit, and drop at zero"},
	[FIELD_COUNT] = {"count", TYPE_BOOL, ROLE_EFFECT, .flag = RULE_COUNT,
		.placeholder = "true", .help = "count this rule's packets and bytes"},
	[FIELD_IDLE_TIMEOUT] = {"idle_timeout", TYPE_NUMBER, ROLE_EFFECT, .max = RULE_TIMEOUT_MAX_S,
		IN_RULE(idle_timeout),
		.placeholder = "SECONDS", .help = "expire after this long without a packet"},
	[FIELD_HARD_TIMEOUT] = {"hard_timeout", TYPE_NUMBER, ROLE_EFFECT, .max = RULE_TIMEOUT_MAX_S,
		IN_RULE(hard_timeout),
		.placeholder = "SECONDS", .help = "expire this long after being added"},

	[FIELD_PACKETS] = {"packets", TYPE_NUMBER, ROLE_STATUS, .max = UINT64_MAX},
	[FIELD_BYTES] = {"bytes", TYPE_NUMBER, ROLE_STATUS, .max = UINT64_MAX},
	[FIELD_LEARNED] = {"learned", TYPE_BOOL, .role = ROLE_STATUS},
	[FIELD_AGE] = {"age", TYPE_NUMBER, ROLE_STATUS, .max = UINT32_MAX},

	[FIELD_MIRROR] = {"mirror", TYPE_PORT, ROLE_EFFECT,
		.flag = RULE_MIRROR, IN_RULE(set.mirror),
		.placeholder = "N|NAME", .help = "also send the frame, as it came, to this port"},
	[FIELD_PUSH_VLAN] = {"push_vlan", TYPE_NUMBER, ROLE_EFFECT, .max = RULE_VLAN_MAX,
		.flag = RULE_PUSH_VLAN, IN_RULE(set.vlan),
		.placeholder = "N", .help = "add an outer VLAN tag; with pop_vlan, change it"},
	[FIELD_POP_VLAN] = {"pop_vlan", TYPE_BOOL, ROLE_EFFECT, .flag = RULE_POP_VLAN,
		.placeholder = "true", .help = "remove the outer VLAN tag"},

	[FIELD_TIME_LEFT] = {"time_left", TYPE_NUMBER, ROLE_STATUS, .max = UINT32_MAX},

	[FIELD_IN_PORT] = {"in_port", TYPE_PORTS, ROLE_EFFECT,
		.flag = RULE_IN_PORT, IN_RULE(set.in_ports),
		.placeholder = "PORT,...", .help = "apply only to packets from these ports"},

	[FIELD_BOTH] = {"both", TYPE_BOOL, ROLE_MATCH, .flag = RULE_BOTH,
		.placeholder = "true", .help = "add or delete the reverse flow too"},
	[FIELD_REVERSE_PORT] = {"reverse_port", TYPE_PORT, ROLE_EFFECT,
		.placeholder = "N|NAME", .help = "with both: the port to output the reverse to"},
};
/* clang-format on */

int
field_find(struct span name)
{
	char initial = name.length > 0 ? name.text[0] | ('a' - 'A') : '\0';

	for (int id = 0; id < FIELD_END; id++)
		if (initial == rule_fields[id].name[0] && span_is(name, rule_fields[id].name))
			return id;
	return -EINVAL;
}

const char *
rule_action_name(enum rule_action action)
{
	static const char *const names[RULE_ACTION_COUNT] = {
		[RULE_OUTPUT] = "output", [RULE_DROP] = "drop", [RULE_FLOOD] = "flood",
		[RULE_NEXT] = "next",	  [RULE_PASS] = "pass",
	};

	return names[action];
}

static int
action_from_text(struct span text, uint64_t *action, struct text_error *error)
{
	for (*action = RULE_OUTPUT; *action < RULE_ACTION_COUNT; ++*action)
		if (span_is(text, rule_action_name(*action)))
			return 0;
	*action = RULE_DROP;
	if (span_is(text, "deny") || span_is(text, "block"))
		return 0;
	return text_fail(error, "bad_value", NULL, "\"%s\" is not output, " RULE_PORTLESS_ACTIONS,
			 SPAN_SHOWN(text));
}

int
field_from_text(enum field_id id, struct span text, const struct port_names *ports,
		union field_value *value, struct text_error *error)
{
	const struct field *field = &rule_fields[id];
	bool truth = false;
	int ret = 0;

	switch (field->type) {
	case TYPE_NUMBER:
		ret = text_to_number(text, 0, field->max, &value->number, error);
		break;
	case TYPE_PORT:
		ret = output_from_text(ports, text, id == FIELD_MIRROR, &value->number, error);
		break;
	case TYPE_PORTS:
		ret = ports_from_text(ports, text, &value->number, error);
		break;
	case TYPE_BOOL:
		ret = text_to_bool(text, &truth, error);
		value->number = truth;
		break;
	case TYPE_IP:
		ret = ip_from_text(text, &value->ip, error);
		break;
	case TYPE_MAC:
		ret = mac_from_text(text, value->mac, error);
		break;
	case TYPE_PROTO:
		ret = proto_from_text(text, &value->number, error);
		break;
	case TYPE_ACTION:
		ret = action_from_text(text, &value->number, error);
		break;
	}
	if (ret < 0)
		text_error_blame(error, field->name);
	return ret;
}

char *
field_to_text(char *out, enum field_id id, const union field_value *value, bool json)
{
	enum field_type type = rule_fields[id].type;

	if (type == TYPE_NUMBER || (type == TYPE_PORT && !port_is_group(value->number)) ||
	    (type == TYPE_PROTO && proto_name(value->number) == NULL))
		return number_to_text(out, value->number);
	if (type == TYPE_PORTS && mask_count(value->number) == 1)
		return number_to_text(out, __builtin_ctzll(value->number));
	if (type == TYPE_BOOL)
		return stpcpy(out, value->number ? "true" : "false");

	if (json)
		*out++ = '"';
	if (type == TYPE_IP)
		out = ip_to_text(out, &value->ip);
	else if (type == TYPE_PORT)
		out = stpcpy(out, group_name(value->number - GROUP_FIRST));
	else if (type == TYPE_PORTS)
		out = ports_to_text(out, value->number);
	else if (type == TYPE_MAC)
		out = mac_to_text(out, value->mac);
	else if (type == TYPE_PROTO)
		out = stpcpy(out, proto_name(value->number));
	else
		out = stpcpy(out, rule_action_name(value->number));
	if (json)
		*out++ = '"';
	return out;
}
