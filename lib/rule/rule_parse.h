/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Reads one rule from JSON or from name=value words. Each function returns 0, or -EINVAL with
 * one of these reasons: syntax, bad_type, unknown_field, repeated_field, missing_field, bad_value,
 * out_of_range, mixed_families, conflicting_fields, learned_entry, unknown_port.
 * `ports` is as for port_from_text().
 *
 * `status` receives a listing's read-only fields. Where it is NULL they are checked and dropped,
 * and a whole rule with "learned": true is refused, so that it cannot turn into a static rule.
 */
#ifndef RULE_RULE_PARSE_H
#define RULE_RULE_PARSE_H

#include <jansson.h>

#include "rule/port_names.h"
#include "rule/rule.h"
#include "text/error.h"

int rule_from_json(const json_t *object, enum rule_part part, const struct port_names *ports,
		   struct rule *rule, struct rule_status *status, struct text_error *error);

/*
 * Reads the object at a cursor of text/json_cursor.h, and moves the cursor past it. What it
 * refuses is for jansson and rule_from_json() to judge.
 */
int rule_from_json_text(const char **text, enum rule_part part, const struct port_names *ports,
			struct rule *rule, struct rule_status *status, struct text_error *error);

int rule_from_words(char *const words[], size_t count, enum rule_part part,
		    const struct port_names *ports, struct rule *rule, struct text_error *error);

#endif
