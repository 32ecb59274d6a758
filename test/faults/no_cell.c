/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Linked into a copy of the forwarder, to make a table refuse a key although it is below its
 * capacity. No input can bring that about, yet the rollback behind it has to work.
 */
#include <errno.h>
#include <string.h>

#include "emoma/emoma.h"

#define REFUSED_MAC "\x02\xba\xdc\xe1\x10\x00"

int __real_emoma_insert(struct emoma *table, const void *key, uint64_t value);
int __wrap_emoma_insert(struct emoma *table, const void *key, uint64_t value);

int
__wrap_emoma_insert(struct emoma *table, const void *key, uint64_t value)
{
	if (memcmp(key, REFUSED_MAC, sizeof(REFUSED_MAC) - 1) == 0)
		return -ENOSPC;
	return __real_emoma_insert(table, key, value);
}
