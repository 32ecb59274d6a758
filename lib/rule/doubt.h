/* SPDX-License-Identifier: BSD-3-Clause */
/* Rules that are valid, and yet unlikely to match what their writer meant. */
#ifndef RULE_DOUBT_H
#define RULE_DOUBT_H

#include "rule/rule.h"
#include "text/error.h"

/* If it is one, fills in `warning`. */
bool rule_is_doubtful(const struct rule *rule, struct text_error *warning);

#endif
