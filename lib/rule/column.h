/* SPDX-License-Identifier: BSD-3-Clause */
/* What a name in a rule file stands for: a field, as we or others spell it, or something else. */
#ifndef RULE_COLUMN_H
#define RULE_COLUMN_H

#include "rule/field.h"

enum {
	COLUMN_UNNAMED = FIELD_END,
	COLUMN_COMMENT,
	COLUMN_UNKNOWN,
};

enum column_trait {
	OF_FLOW_LOG = 1 << 0, /* only a log of flows, such as Zeek's, has this name */
	OF_DISSECTOR = 1 << 1, /* tshark's: one of several for its field, listing nested headers */
	OVERRIDES = 1 << 2, /* it is more exact than an earlier column for its field */
	OF_CONNECTION = 1 << 3, /* Zeek's id.*: other columns for its field mean something else */
};

struct column {
	uint8_t field; /* enum field_id, or one of the above */
	uint8_t traits;
	uint8_t proto; /* unless 0, it holds a port of this protocol only */
} __attribute__((aligned(4))); /* so that it moves as one word */

struct column column_find_other(struct span name);

static inline struct column
column_find(struct span name)
{
	int id = field_find(name);

	return id >= 0 ? (struct column){.field = id} : column_find_other(name);
}

/* Says that `name` is no field, and which one may have been meant or else `advice`. Returns
 * -EINVAL. */
int column_refuse(struct span name, const char *advice, struct text_error *error);

/* field_find(), with an error for a name that is no field's own. */
static inline int
column_require_field(struct span name, struct text_error *error)
{
	int id = field_find(name);

	return id >= 0 ? id : column_refuse(name, "emomactl --help lists the fields", error);
}

#endif
