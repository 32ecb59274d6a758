/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * How a fleet's rules lie in etcd, under its prefix. docs/fleet.md is the reference.
 *
 *   rules.format   "1", once the rules have been written
 *   rules/MATCH    what the rule does
 *   boxes/NAME     a follower's last report
 *   live/NAME      on that follower's lease
 */
#ifndef SYNC_LAYOUT_H
#define SYNC_LAYOUT_H

#include "rule/format.h"

#define KEY_FORMAT "rules.format"
#define KEY_RULES "rules/"
#define KEY_BOXES "boxes/"
#define KEY_BOXES_END "boxes0"
#define KEY_LIVE "live/"
#define KEY_LIVE_END "live0"

/* The range of the first two, and so all that a follower watches. */
#define RULE_KEYS_FROM "rules."
#define RULE_KEYS_END "rules0"

#define LAYOUT_FORMAT "1"

/* Beside the rule's words, there is room for a deadline. */
#define RULE_VALUE_SIZE (RULE_TEXT_SIZE + 32)

struct fleet_rule {
	struct rule rule;
	int64_t deadline; /* in seconds of Unix time; 0 is never */
};

/* Fails for a rule that a fleet cannot have: one with an idle timeout. */
int layout_check_rule(const struct rule *rule, struct text_error *error);

/* Returns the value, which like `match` lies in `text`. `ports` is as in rule_format_named(). */
struct span layout_write(char text[RULE_VALUE_SIZE], const struct fleet_rule *rule,
			 const struct port_names *ports, struct span *match);

/* A match has one spelling only, so that no two keys are the same rule. */
int layout_read_match(struct span match, struct rule *rule, struct text_error *error);

/* Reads a whole rule, and checks the spelling of its match in the same way. */
int layout_read(struct span match, struct span value, const struct port_names *ports,
		struct fleet_rule *rule, struct text_error *error);

/* Whole seconds until a deadline, rounded up; 0 once it has passed. */
uint32_t layout_time_left(int64_t deadline);

/* For a hard timeout that starts now. */
int64_t layout_deadline(uint32_t timeout);

#endif
