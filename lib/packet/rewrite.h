/* SPDX-License-Identifier: BSD-3-Clause */
/* Changes to a frame, made in place. */
#ifndef PACKET_REWRITE_H
#define PACKET_REWRITE_H

#include <stdbool.h>
#include <stdint.h>

/* packet_dec_ttl() stays within this many bytes: two tags and the fixed IPv6 header. */
#define PACKET_REWRITE_SIZE 62

/*
 * Takes one from the IPv4 TTL, keeping the checksum right, or from the IPv6 hop limit. Returns
 * false, and changes nothing, if none would be left. A frame with no IP header stays as it is.
 */
bool packet_dec_ttl(uint8_t *frame, uint32_t length);

/*
 * A Linux host leaves TCP and UDP checksums for its network card to finish, and a veth has no card.
 * Finishes such a checksum, and says whether it did. Any other frame stays as it is.
 */
bool packet_finish_checksum(uint8_t *frame, uint32_t length);

#endif
