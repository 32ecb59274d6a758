/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The one answer to "does it fit?". A set of rules fits a forwarder if it is within three limits,
 * whatever its order: the rules of each table, the rules that count or expire, and the distinct
 * combinations of rewrites, mirror and output.
 */
#ifndef RULE_ROOM_H
#define RULE_ROOM_H

#include "rule/rule.h"

/* What some rules take, or the limits on that. */
struct room {
	size_t rules[TABLE_COUNT];
	size_t records;
	size_t actions;
};

/* A limit that is exceeded: an enum table_id, or one of these. */
enum {
	SHORT_OF_NOTHING = -1,
	SHORT_OF_RECORDS = TABLE_COUNT,
	SHORT_OF_ACTIONS,
};

static inline bool
rule_is_timed(const struct rule *rule)
{
	return rule->idle_timeout != 0 || rule->hard_timeout != 0;
}

static inline bool
rule_needs_record(const struct rule *rule)
{
	return (rule->flags & RULE_COUNT) != 0 || rule_is_timed(rule);
}

static inline bool
rule_needs_action(const struct rule *rule)
{
	return (rule->flags & RULE_EDITS) != 0;
}

/* Two rules that need an action share it if this is the same. */
uint64_t rule_action_hash(const struct rule *rule);

/* Counts a rule as if it shared nothing with any other. */
static inline void
room_count(struct room *room, const struct rule *rule)
{
	room->rules[rule->table]++;
	room->records += rule_needs_record(rule);
	room->actions += rule_needs_action(rule);
}

/* `sign` is 1 or -1. */
void room_add(struct room *total, const struct room *more, int sign);

int room_shortage(const struct room *taken, const struct room *limits);

/* The error for a shortage, which quotes its limit. Returns -EINVAL. */
int room_refuse(int shortage, const struct room *limits, struct text_error *error);

#endif
