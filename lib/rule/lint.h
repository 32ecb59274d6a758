/* SPDX-License-Identifier: BSD-3-Clause */
/* Rules that are valid, and yet unlikely to match what their writer meant. */
#ifndef RULE_LINT_H
#define RULE_LINT_H

#include "rule/rule.h"
#include "text/error.h"

/* If it is one, fills in `warning`. */
bool rule_lint(const struct rule *rule, struct text_error *warning);

#endif
