/* SPDX-License-Identifier: BSD-3-Clause */
/* The results of `stats` and `info`. Each gives a new reference, or NULL when out of memory. */
#ifndef FWD_RPC_STATS_H
#define FWD_RPC_STATS_H

#include <jansson.h>

#include "fwd/rpc/sources.h"

json_t *stats_to_json(const struct sources *sources, const struct control_stats *stats);
json_t *info_to_json(const struct sources *sources, const struct control_stats *stats);

/* Adds "miss" and "port_miss". Returns the object, or NULL when out of memory. */
json_t *with_miss_actions(json_t *object, const struct options *options);

#endif
