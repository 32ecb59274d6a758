/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The transmit ring of one of net_af_packet's sockets. Left alone, the kernel tries a frame that
 * the interface refuses again for ever, with all the others behind it, and the driver waits without
 * limit for a slot. Here such a frame is dropped and counted, and nothing waits.
 */
#ifndef FWD_DRIVERS_PACKET_RING_H
#define FWD_DRIVERS_PACKET_RING_H

#include <linux/if_packet.h>
#include <stdint.h>

struct packet_ring;

/* `shape` is that of both the socket's rings. NULL on failure, with errno set. */
struct packet_ring *packet_ring_open(int fd, const struct tpacket_req *shape);

/* Once the device has been started: tells the ring which transmit queue it is. 0 or -errno. */
int packet_ring_attach(struct packet_ring *ring, uint16_t ethdev, uint16_t queue);

/* Once no worker sends on it. NULL is allowed. */
void packet_ring_close(struct packet_ring *ring);

/* Sends the frames that a slow interface had no room for. Returns how many were ever dropped. */
uint64_t packet_ring_flush(struct packet_ring *ring);

/* How many frames it still holds. */
unsigned packet_ring_waiting(const struct packet_ring *ring);

#endif
