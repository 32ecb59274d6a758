/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * net_memif connects to a peer that has fewer queues or other buffers, and then reads one ring
 * twice or writes past a buffer. So its handshakes are watched, and such a peer is refused.
 */
#ifndef FWD_DRIVERS_MEMIF_HANDSHAKE_H
#define FWD_DRIVERS_MEMIF_HANDSHAKE_H

#include "fwd/drivers/device.h"
#include "fwd/drivers/device_args.h"

/* Our end of one port. */
struct memif_end {
	uint16_t port;
	bool is_server;
	char socket[DEVICE_VALUE_SIZE];
	uint32_t id;
	uint16_t queues;
	uint32_t least_buffer; /* the range of buffer sizes that a client may have, in bytes */
	uint32_t largest_buffer;
};

/* On the EAL's interrupt thread, where the handshakes are made, before the port starts. */
void memif_handshake_watch(const struct memif_end *end);

/* On that thread, when a client port has been started and so has connected to its server. */
int memif_handshake_connected(struct device *device, struct text_error *error);

/* Why the port's last handshake failed, or NULL. It lasts until this thread's next call. */
const char *memif_handshake_fault(const struct device *device);

#endif
