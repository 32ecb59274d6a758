/* SPDX-License-Identifier: BSD-3-Clause */
/* CRC-32C from DPDK's instruction wrappers. rte_hash_crc() itself needs aligned input. */
#include "fwd/state/bytes.h"

#include <rte_hash_crc.h>

uint32_t
checksum(uint32_t crc, const void *bytes, size_t size)
{
	const char *at = bytes;

	crc = ~crc;
	for (; size >= sizeof(uint64_t); size -= sizeof(uint64_t))
		crc = rte_hash_crc_8byte(get_number(&at, sizeof(uint64_t)), crc);
	for (; size != 0; size--)
		crc = rte_hash_crc_1byte(get_number(&at, 1), crc);
	return ~crc;
}
