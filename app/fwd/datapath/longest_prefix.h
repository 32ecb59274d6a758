/* SPDX-License-Identifier: BSD-3-Clause */
/* Looks addresses up in a table of prefixes. */
#ifndef FWD_DATAPATH_LONGEST_PREFIX_H
#define FWD_DATAPATH_LONGEST_PREFIX_H

#include "fwd/ports/mbuf_pool.h"
#include "fwd/tables/tables.h"

/*
 * For up to BATCH_PACKETS addresses, which lie `stride` bytes apart. An address with a rule gets
 * its prefix's length plus one in `reach`, and its value. Any other gets a reach of 0. Each answer
 * was the right one at some moment of the call. A table that is not in use has no rules.
 */
void longest_prefix_find(const struct tables *tables, enum table_id table, const void *addresses,
			 size_t stride, unsigned count, uint8_t reach[], uint64_t values[]);

#endif
