/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The one description of the tables. Parsing, formatting, the store, the state files and the order
 * of lookups all follow it. It is in a header so that the workers' loops over it fold to constants.
 */
#ifndef RULE_TABLE_H
#define RULE_TABLE_H

#include <stddef.h>

#include "containers/bit_mask.h"
#include "rule/field.h"

/* These numbers are stored, so a new table comes last. */
enum table_id {
	TABLE_FLOW4,
	TABLE_FLOW6,
	TABLE_L2,
	TABLE_SRC4,
	TABLE_SRC6,
	TABLE_DST4,
	TABLE_DST6,
	TABLE_COUNT,
};

/* For messages and help. */
#define TABLE_NAMES "flow4, flow6, l2, src4, src6, dst4 or dst6"
#define TABLE_DEFAULT_CAPACITIES "flow4=1M, flow6=256k, l2=64k"
#define TABLE_MATCHES "proto, src and dst; src or dst alone; or mac"

/* The order of lookups. A step has at most one table for any packet. */
enum lookup_step {
	STEP_FLOW,
	STEP_SOURCE,
	STEP_DESTINATION,
	STEP_L2,
	STEP_COUNT,
};

/* What the forwarder adds to a table by itself. */
enum learning {
	LEARNS_NOTHING,
	LEARNS_FLOWS, /* with --track */
	LEARNS_HOSTS, /* with --learn */
};

struct table_info {
	const char *name;
	const char *looks_at; /* for `explain` */
	const char *needs; /* says what a match lacks */
	enum lookup_step step;
	enum ip_family family;
	enum learning learns;
	uint32_t default_capacity; /* together they fit in --no-huge -m 512 */
	uint32_t default_track_limit; /* tracked flows take records that rules then cannot have */
	uint8_t address_bits; /* unless 0, its keys are prefixes, and the longest decides */
	uint8_t key_size; /* the bytes that the table compares */
	uint8_t key_stride; /* with padding */
	uint32_t required; /* FIELD_BIT()s */

	/* Where each field lies in the key, in network byte order. Size 0: it is no part of it. */
	struct key_part {
		uint8_t offset;
		uint8_t size;
	} key[FIELD_KEY_END];
};

/* clang-format off */
#define KEY_PART(type, member) {offsetof(struct type, member), sizeof(((struct type *)0)->member)}
#define FLOW_TABLE(type) \
	.looks_at = "5-tuple", .step = STEP_FLOW, .learns = LEARNS_FLOWS, \
	.needs = "a flow rule needs proto, src and dst, as nothing is a wildcard", \
	.required = FIELD_BIT(FIELD_PROTO) | FIELD_BIT(FIELD_SRC) | FIELD_BIT(FIELD_DST), \
	.key_stride = sizeof(struct type), \
	.key = {[FIELD_SRC] = KEY_PART(type, src), [FIELD_SPORT] = KEY_PART(type, sport), \
		[FIELD_DST] = KEY_PART(type, dst), [FIELD_DPORT] = KEY_PART(type, dport), \
		[FIELD_PROTO] = KEY_PART(type, proto)}

#define ADDRESS_TABLE(field, version, bits) \
	.family = FAMILY_IPV##version, .address_bits = (bits), .default_capacity = 1 << 8, \
	.required = FIELD_BIT(field), .key_size = PREFIX##version##_KEY_SIZE, \
	.key_stride = sizeof(struct prefix##version##_key), \
	.key = {[field] = KEY_PART(prefix##version##_key, address)}
#define SOURCE_TABLE(version, bits) \
	.looks_at = "source address", .step = STEP_SOURCE, ADDRESS_TABLE(FIELD_SRC, version, bits)
#define DESTINATION_TABLE(version, bits) .looks_at = "destination address", \
	.step = STEP_DESTINATION, ADDRESS_TABLE(FIELD_DST, version, bits)

static const struct table_info table_info[TABLE_COUNT] = {
	[TABLE_FLOW4] = {"flow4", FLOW_TABLE(flow4_key), .key_size = FLOW4_KEY_SIZE,
		.family = FAMILY_IPV4, .default_capacity = 1 << 20, .default_track_limit = 4 << 20},
	[TABLE_FLOW6] = {"flow6", FLOW_TABLE(flow6_key), .key_size = FLOW6_KEY_SIZE,
		.family = FAMILY_IPV6, .default_capacity = 1 << 18, .default_track_limit = 1 << 20},
	[TABLE_L2] = {"l2", .looks_at = "destination MAC and VLAN", .step = STEP_L2,
		.learns = LEARNS_HOSTS, .family = FAMILY_ANY, .default_capacity = 1 << 16,
		.needs = "a rule needs a match: " TABLE_MATCHES, .required = FIELD_BIT(FIELD_MAC),
		.key_size = L2_KEY_SIZE, .key_stride = sizeof(struct l2_key),
		.key = {[FIELD_MAC] = KEY_PART(l2_key, mac), [FIELD_VLAN] = KEY_PART(l2_key, vlan)}},
	[TABLE_SRC4] = {"src4", SOURCE_TABLE(4, 32)},
	[TABLE_SRC6] = {"src6", SOURCE_TABLE(6, 128)},
	[TABLE_DST4] = {"dst4", DESTINATION_TABLE(4, 32)},
	[TABLE_DST6] = {"dst6", DESTINATION_TABLE(6, 128)},
};
/* clang-format on */

/* A set of tables has a bit for each. */
#define TABLE_BIT(table) (UINT32_C(1) << (table))
#define ALL_TABLES (TABLE_BIT(TABLE_COUNT) - 1)

static inline uint32_t
tables_that_learn(enum learning what)
{
	uint32_t tables = 0;

	for (int table = 0; table < TABLE_COUNT; table++)
		tables |= table_info[table].learns == what ? TABLE_BIT(table) : 0;
	return tables;
}

/* Such a table starts with next to no memory, and grows by itself. */
static inline bool
table_has_prefixes(enum table_id table)
{
	return table_info[table].address_bits != 0;
}

/* The one field of such a table's key. */
static inline enum field_id
table_address_field(enum table_id table)
{
	return __builtin_ctz(table_info[table].required);
}

/* The tables of prefixes for these fields, which are FIELD_BIT()s. */
static inline uint32_t
address_tables(uint32_t fields)
{
	uint32_t tables = 0;

	for (int table = 0; table < TABLE_COUNT; table++)
		if (table_has_prefixes(table) && table_info[table].required & fields)
			tables |= TABLE_BIT(table);
	return tables;
}

static inline const char *
table_name(enum table_id table)
{
	return table_info[table].name;
}

static inline size_t
table_key_size(enum table_id table)
{
	return table_info[table].key_size;
}

/* The fields of its key, as FIELD_BIT()s. */
static inline uint32_t
table_fields(enum table_id table)
{
	uint32_t fields = 0;

	for (int id = 0; id < FIELD_KEY_END; id++)
		fields |= table_info[table].key[id].size != 0 ? FIELD_BIT(id) : 0;
	return fields;
}

/* An enum table_id, or -EINVAL. */
static inline int
table_from_text(struct span text, struct text_error *error)
{
	for (int table = 0; table < TABLE_COUNT; table++)
		if (span_is(text, table_name(table)))
			return table;
	return text_fail(error, "bad_value", NULL, "\"%s\" is not a table: " TABLE_NAMES,
			 SPAN_SHOWN(text));
}

#endif
