/* SPDX-License-Identifier: BSD-3-Clause */
/* The results of `stats` and `info`. Each gives a new reference, or NULL when out of memory. */
#ifndef FWD_RPC_STATS_H
#define FWD_RPC_STATS_H

#include <jansson.h>

#include "fwd/rpc/sources.h"

json_t *stats_to_json(const struct sources *sources, const struct control_figures *figures);
json_t *info_to_json(const struct sources *sources, const struct control_figures *figures);
json_t *miss_to_json(const struct miss_action *miss);

#endif
