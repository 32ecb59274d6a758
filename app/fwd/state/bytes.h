/* SPDX-License-Identifier: BSD-3-Clause */
/* Little-endian numbers at any alignment, and their checksum. */
#ifndef FWD_STATE_BYTES_H
#define FWD_STATE_BYTES_H

#include <endian.h>
#include <stdint.h>
#include <string.h>

/* These two move the pointer past what they wrote or read. `size` is at most 8. */
static inline void
put_number(char **at, uint64_t value, size_t size)
{
	value = htole64(value);
	memcpy(*at, &value, size);
	*at += size;
}

static inline uint64_t
get_number(const char **at, size_t size)
{
	uint64_t value = 0;

	memcpy(&value, *at, size);
	*at += size;
	return le64toh(value);
}

/* CRC-32C. Start with 0, and pass a result back in to go on. */
uint32_t checksum(uint32_t crc, const void *bytes, size_t size);

#endif
