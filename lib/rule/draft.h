/* SPDX-License-Identifier: BSD-3-Clause */
/* A rule as a set of fields: the step between every text form and struct rule. */
#ifndef RULE_DRAFT_H
#define RULE_DRAFT_H

#include "rule/field.h"
#include "rule/rule.h"

struct draft {
	enum rule_part part;
	const struct port_names *ports; /* NULL: a port is given by its number */
	uint32_t named; /* bit per field that was mentioned, even without a value */
	uint32_t given; /* bit per field whose entry in `values` is set */
	union field_value values[FIELD_END];
};

static inline void
draft_start(struct draft *draft, enum rule_part part, const struct port_names *ports)
{
	draft->part = part;
	draft->ports = ports;
	draft->named = draft->given = 0;
}

static inline bool
draft_has(const struct draft *draft, enum field_id id)
{
	return draft->given & FIELD_BIT(id);
}

static inline union field_value *
draft_give(struct draft *draft, enum field_id id)
{
	draft->given |= FIELD_BIT(id);
	return &draft->values[id];
}

/* Empty text leaves the field without a value. */
int draft_set(struct draft *draft, enum field_id id, struct span text, struct text_error *error);

int draft_refuse_repeat(enum field_id id, struct text_error *error);

/* A word is FIELD=VALUE, or the bare name of a field that is to be true. */
int draft_set_word(struct draft *draft, struct span word, struct text_error *error);
int draft_value_of_word(enum field_id id, struct span word, struct span *value,
			struct text_error *error);
int draft_refuse_word(struct span word, struct text_error *error);

/* Checks that the fields make one rule. `status` is as in rule_parse.h. */
int draft_to_rule(const struct draft *draft, struct rule *rule, struct rule_status *status,
		  struct text_error *error);

/* Gives only the fields that are not at their default. `status` may be NULL. */
void draft_from_rule(struct draft *draft, enum rule_part part, const struct rule *rule,
		     const struct rule_status *status);

#endif
