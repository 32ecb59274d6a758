/* SPDX-License-Identifier: BSD-3-Clause */
/* The rule record: fixed in size and free of pointers, so that it can cross a ring as it is. */
#ifndef RULE_RULE_H
#define RULE_RULE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "packet/key.h"

#define RULE_VLAN_MAX 4095
#define RULE_TIMEOUT_MAX_S 100000000 /* about three years */

enum rule_action {
	RULE_OUTPUT,
	RULE_DROP,
	RULE_FLOOD,
	RULE_ACTION_COUNT,
};

/* For messages: the actions that take no port. */
#define RULE_PORTLESS_ACTIONS "drop or flood"

enum rule_flag {
	RULE_SET_SRC_MAC = 1 << 0,
	RULE_SET_DST_MAC = 1 << 1,
	RULE_DEC_TTL = 1 << 2,
	RULE_COUNT = 1 << 3,
};

/* The flags that make a rule change a frame. */
#define RULE_REWRITES (RULE_SET_SRC_MAC | RULE_SET_DST_MAC | RULE_DEC_TTL)

/* What those rewrites put in the frame. */
struct rewrites {
	uint8_t src_mac[MAC_SIZE];
	uint8_t dst_mac[MAC_SIZE];
};

enum rule_part {
	RULE_WHOLE,
	RULE_MATCH_ONLY, /* only `table` and `key` are set; other known fields are passed over */
};

/* Bytes that are not in use are zero, so two rules can be compared with memcmp(). */
struct rule {
	union table_key key;
	uint8_t table; /* enum table_id */
	uint8_t action; /* enum rule_action */
	uint16_t port;
	uint32_t flags; /* enum rule_flag */
	struct rewrites set;
	uint32_t idle_timeout; /* seconds; 0 is never */
	uint32_t hard_timeout;
};

/* What the forwarder reports beside a rule. */
struct rule_status {
	uint64_t packets; /* with RULE_COUNT */
	uint64_t bytes;
	uint32_t age; /* of a learned entry: seconds since its host was last seen */
	bool learned;
};

bool rule_equal(const struct rule *a, const struct rule *b);

uint64_t rule_match_hash(const struct rule *rule);
uint64_t rule_effect_hash(const struct rule *rule);

/* "flow4", "flow6" or "l2". */
const char *table_name(enum table_id table);

size_t table_key_size(enum table_id table);

/* "output", "drop" or "flood". */
const char *rule_action_name(enum rule_action action);

#endif
