/* SPDX-License-Identifier: BSD-3-Clause */
/* The one table of a rule's fields. JSON, CSV, name=value words and the help all follow it. */
#ifndef RULE_FIELD_H
#define RULE_FIELD_H

#include "rule/address.h"
#include "rule/port_names.h"

/*
 * In the order they are written. A new one comes after the others, so that CSV's columns stay put.
 */
enum field_id {
	FIELD_PROTO,
	FIELD_SRC,
	FIELD_SPORT,
	FIELD_DST,
	FIELD_DPORT,
	FIELD_MAC,
	FIELD_VLAN,
	FIELD_ACTION,
	FIELD_PORT,
	FIELD_SET_SRC_MAC,
	FIELD_SET_DST_MAC,
	FIELD_DEC_TTL,
	FIELD_COUNT,
	FIELD_IDLE_TIMEOUT,
	FIELD_HARD_TIMEOUT,
	FIELD_PACKETS,
	FIELD_BYTES,
	FIELD_LEARNED,
	FIELD_AGE,
	FIELD_MIRROR,
	FIELD_PUSH_VLAN,
	FIELD_POP_VLAN,
	FIELD_TIME_LEFT,
	FIELD_IN_PORT,
	FIELD_BOTH,
	FIELD_REVERSE_PORT,
	FIELD_END,
};

#define FIELD_BIT(id) (UINT32_C(1) << (id))

#define ADDRESS_FIELDS (FIELD_BIT(FIELD_SRC) | FIELD_BIT(FIELD_DST))

/* The fields before this one can be part of a table's key. */
#define FIELD_KEY_END FIELD_ACTION

/* The fields before this one appear in listings. */
#define FIELD_LISTED_END FIELD_BOTH

enum field_type {
	TYPE_NUMBER,
	TYPE_BOOL,
	TYPE_IP,
	TYPE_MAC,
	TYPE_PROTO,
	TYPE_ACTION,
	TYPE_PORT,
	TYPE_PORTS,
};

enum field_role {
	ROLE_MATCH,
	ROLE_EFFECT,
	ROLE_STATUS, /* only listings have it */
};

struct field {
	const char *name;
	enum field_type type;
	enum field_role role;
	uint64_t max; /* of a number */
	const char *placeholder;
	const char *help;

	/* Where struct rule keeps an optional effect: in a flag, a member or both. */
	uint32_t flag; /* enum rule_flag; set when the field is given, and not false */
	uint16_t offset;
	uint16_t size; /* 0: there is no member. A member without a flag is absent when it is 0. */
};

union field_value {
	uint64_t number; /* also a truth value, a protocol, an action or a set of ports */
	struct ip_address ip;
	uint8_t mac[MAC_SIZE];
};

extern const struct field rule_fields[FIELD_END];

/* An enum field_id, or -EINVAL. */
int field_find(struct span name);

/* `ports` is as for port_from_text(). */
int field_from_text(enum field_id id, struct span text, const struct port_names *ports,
		    union field_value *value, struct text_error *error);

#define FIELD_TEXT_SIZE (PORTS_MAX * sizeof("63,")) /* a list of ports is the longest */

/* Returns the end of what it wrote. With `json`, whatever is a string there gets its quotes. */
char *field_to_text(char *out, enum field_id id, const union field_value *value, bool json);

#endif
