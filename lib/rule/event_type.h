/* SPDX-License-Identifier: BSD-3-Clause */
/* What a client can subscribe to. */
#ifndef RULE_EVENT_TYPE_H
#define RULE_EVENT_TYPE_H

#include "text/span.h"

enum event_type {
	EVENT_MISS,
	EVENT_REMOVED,
	EVENT_LEARNED,
	EVENT_LINK,
	EVENT_MEMBER,
	EVENT_TYPE_COUNT,
};

#define EVENT_BIT(type) (1U << (type))
#define EVENT_NAMES "miss, removed, learned, link or member"

/* Beside those bits: a miss is to come with its frame. */
#define EVENT_WITH_FRAMES EVENT_BIT(EVENT_TYPE_COUNT)

/* No subscriber has room for a miss, so workers need only count them as lost. */
#define EVENT_MISSES_STALLED (EVENT_WITH_FRAMES << 1)

static inline const char *
event_type_name(enum event_type type)
{
	static const char *const names[EVENT_TYPE_COUNT] = {"miss", "removed", "learned", "link",
							    "member"};

	return names[type];
}

/* An enum event_type, or -1. */
static inline int
event_type_find(struct span name)
{
	int type = EVENT_TYPE_COUNT - 1;

	while (type >= 0 && !span_equals(name, event_type_name(type)))
		type--;
	return type;
}

#endif
