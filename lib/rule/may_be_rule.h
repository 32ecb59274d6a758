/* SPDX-License-Identifier: BSD-3-Clause */
/* Recognises text that has the shape of a rule. Private to this folder. */
#ifndef RULE_MAY_BE_RULE_H
#define RULE_MAY_BE_RULE_H

#include "text/span.h"

/* Takes the R that starts a rule of l3fwd's off the line. */
bool l3fwd_take_lead(struct span *line);
bool is_l3fwd_line(struct span line);

bool is_match_word(struct span word); /* such as src=... */

/* Whether passing over the line could lose a rule, in any format. */
bool may_be_rule(struct span line);

#endif
