/* SPDX-License-Identifier: BSD-3-Clause */
/* The rule record: fixed in size and free of pointers, so that it can cross a ring as it is. */
#ifndef RULE_RULE_H
#define RULE_RULE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "rule/table.h"

#define CAPACITY_MAX (UINT32_C(1) << 31) /* rules in one table */
#define RULE_VLAN_MAX 4095
#define RULE_TIMEOUT_MAX_S 100000000 /* about three years */

/* These numbers are stored, so a new action comes last. */
enum rule_action {
	RULE_OUTPUT,
	RULE_DROP,
	RULE_FLOOD,
	RULE_NEXT, /* go on as if there were no rule */
	RULE_PASS, /* out of the other side of the wire */
	RULE_ACTION_COUNT,
};

/* For messages: the actions that take no port. */
#define RULE_PORTLESS_ACTIONS "drop, flood, next or pass"

/* These bits are stored too. */
enum rule_flag {
	RULE_SET_SRC_MAC = 1 << 0,
	RULE_SET_DST_MAC = 1 << 1,
	RULE_DEC_TTL = 1 << 2,
	RULE_COUNT = 1 << 3,
	RULE_PUSH_VLAN = 1 << 4,
	RULE_POP_VLAN = 1 << 5,
	RULE_MIRROR = 1 << 6,
	RULE_STORED_TIMED = 1 << 7, /* only in state files: timeouts follow */
	RULE_IN_PORT = 1 << 8,

	/* These are never stored. */
	RULE_ABSENT_IN_PORT = 1 << 28, /* in_ports has a state file's numbers, and one is absent */
	RULE_OPEN_IN_PORT = 1 << 29, /* in_ports was read with open names: see ports_from_text() */
	RULE_BOTH = 1 << 30, /* only as it is read: see rule_split() */
};

/* The flags that make a rule change a frame. */
#define RULE_REWRITES \
	(RULE_SET_SRC_MAC | RULE_SET_DST_MAC | RULE_DEC_TTL | RULE_PUSH_VLAN | RULE_POP_VLAN)

/* The flags that make a rule more than an action and a port, to a packet. */
#define RULE_EDITS (RULE_REWRITES | RULE_MIRROR | RULE_IN_PORT)

/* The values for the flags in RULE_EDITS. */
struct rewrites {
	uint8_t src_mac[MAC_SIZE];
	uint8_t dst_mac[MAC_SIZE];
	uint16_t vlan;
	uint16_t mirror; /* a port or a group */
	uint64_t in_ports __attribute__((packed, aligned(4))); /* a mask */
};

static inline bool
in_ports_admit(uint64_t in_ports, unsigned port)
{
	return in_ports == 0 || (in_ports >> port & 1);
}

enum rule_part {
	RULE_WHOLE,
	RULE_MATCH_ONLY, /* only `table`, `key` and RULE_BOTH are set; other known fields are passed
			    over */
};

/* Bytes that are not in use are zero, so two rules can be compared with memcmp(). */
#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wpadded" /* a copy need not keep padding zero */
struct rule {
	union table_key key;
	uint8_t table; /* enum table_id */
	uint8_t action; /* enum rule_action */
	uint16_t port; /* or a group: see group_names.h */
	uint16_t reverse_port; /* with RULE_BOTH */
	uint16_t unused;
	uint32_t flags; /* enum rule_flag */
	struct rewrites set;
	uint32_t idle_timeout; /* seconds; 0 is never */
	uint32_t hard_timeout;
};
#pragma GCC diagnostic pop

/* What the forwarder reports beside a rule. */
struct rule_status {
	uint64_t packets; /* with RULE_COUNT */
	uint64_t bytes;
	uint32_t age; /* seconds since it was added; for a host, since it was last seen */
	uint32_t time_left; /* seconds until it expires, if no packet comes */
	bool has_age;
	bool has_time_left;
	bool learned; /* a host, or a tracked flow */
	bool has_no_counts; /* the rule is on no forwarder */
	uint8_t in_port; /* of a tracked flow's first packet */
};

bool rule_equal(const struct rule *a, const struct rule *b);

/* Makes two of a rule with RULE_BOTH. Returns whether there is a second. */
bool rule_split(struct rule *rule, struct rule *reverse);

/* Where a field of the rule's match lies in its key. */
#define RULE_KEY_PART(rule, id) ((uint8_t *)&(rule)->key + table_info[(rule)->table].key[id].offset)

/* The bits of its address that a rule does not match. It is 0 for a rule of any other kind. */
static inline unsigned
rule_host_bits(const struct rule *rule)
{
	return table_has_prefixes(rule->table)
		       ? ((const uint8_t *)&rule->key)[table_key_size(rule->table) - 1]
		       : 0;
}

/* Makes the match that of a prefix, whose address must have no bit set beyond its length. */
void rule_set_prefix(struct rule *rule, enum table_id table, const struct ip_address *prefix);

/* For a rule of a table that has prefixes. */
struct ip_address rule_prefix(const struct rule *rule);

/* The fields with which the rule names one port, as FIELD_BIT()s. */
static inline uint32_t
rule_port_fields(const struct rule *rule)
{
	return (rule->action == RULE_OUTPUT ? FIELD_BIT(FIELD_PORT) : 0) |
	       (rule->flags & RULE_MIRROR ? FIELD_BIT(FIELD_MIRROR) : 0);
}

/* The port number in one of those fields. */
#define RULE_PORT(rule, id) (*(uint16_t *)(void *)((char *)(rule) + rule_fields[id].offset))

/* The field that names a port which is not in the mask, or NULL. */
const char *rule_stray_port(const struct rule *rule, uint64_t port_mask, uint16_t *port);

/* True, with `warning` filled in, for a valid rule that is unlikely to match what was meant. */
bool rule_lint(const struct rule *rule, struct text_error *warning);

uint64_t rule_match_hash(const struct rule *rule);
uint64_t rule_effect_hash(const struct rule *rule);

/* As in a rule file. */
const char *rule_action_name(enum rule_action action);

#endif
