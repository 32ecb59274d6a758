/* SPDX-License-Identifier: BSD-3-Clause */
/* Wires, groups and members as JSON. Each function returns NULL when out of memory. */
#ifndef FWD_RPC_GROUP_REPORT_H
#define FWD_RPC_GROUP_REPORT_H

#include <jansson.h>

#include "fwd/rpc/sources.h"

/* The `groups` of `stats`. */
json_t *groups_to_json(const struct sources *sources);

/* One of a group's `members` there, with `group` added. */
json_t *member_to_json(const struct sources *sources, unsigned member);

json_t *member_change_to_json(const struct topology *topology, struct member_change change);

/* Adds `wires`, `groups`, `group_hash` and `heartbeat` to the result of `info`. */
json_t *with_topology(json_t *info, const struct options *options);

#endif
