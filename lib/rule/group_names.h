/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A group is known to users only by its name, and a rule has room only for a number. So each
 * program numbers the names as it meets them, and a rule holds GROUP_FIRST plus that index where it
 * would hold a port. The number never leaves the program, except with its name beside it.
 *
 * Only one thread may add names, and only while no other reads them. The forwarder adds its own at
 * the start, in the order of their options.
 */
#ifndef RULE_GROUP_NAMES_H
#define RULE_GROUP_NAMES_H

#include "text/span.h"

#define GROUPS_MAX 64
#define GROUP_FIRST 0xff00
#define GROUP_NAME_SIZE 32

static inline bool
port_is_group(uint64_t port)
{
	return port >= GROUP_FIRST && port < GROUP_FIRST + GROUPS_MAX;
}

/* Returns the name's index, or -1 if the name is too long or GROUPS_MAX others are known. */
int group_name_add(struct span name);

const char *group_name(unsigned index);

/* The index of the group in this set that has the name, in any case; or -1. */
int group_find(uint64_t groups, struct span name);

#endif
