/* SPDX-License-Identifier: BSD-3-Clause */
/* Ratios that stats and metrics compute from one table's counters. */
#ifndef CTL_RATIOS_H
#define CTL_RATIOS_H

#include "cli/client.h"

static inline double
share_of(long long part, long long whole)
{
	return whole > 0 ? (double)part / (double)whole : 0;
}

static inline double
table_load(const json_t *table)
{
	return share_of(member_integer(table, "rules") + member_integer(table, "learned"),
			member_integer(table, "cells"));
}

static inline double
table_filter_fill(const json_t *table)
{
	return share_of(member_integer(table, "filter_bits_set"),
			member_integer(table, "filter_bits"));
}

static inline double
table_reads_per_lookup(const json_t *table)
{
	return share_of(member_integer(table, "bucket_reads"), member_integer(table, "lookups"));
}

#endif
