/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A transmit callback keeps the driver from waiting for a slot. Nothing runs after the driver has
 * filled the slots but its sendto(), so that is overridden.
 */
#include "fwd/drivers/packet_ring.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <rte_ethdev.h>
#include <rte_malloc.h>

#include "fwd/os/interpose.h"

/* Rings are found by their socket's number. */
#define MAX_DESCRIPTORS 65536

/* With PACKET_LOSS, the kernel passes over a frame of this length. */
#define IMPOSSIBLE_LENGTH INT32_MAX

#define SLOT_BUSY (TP_STATUS_SEND_REQUEST | TP_STATUS_SENDING | TP_STATUS_WRONG_FORMAT)

struct packet_ring {
	int fd;
	char *mapping; /* the receive ring, and then this one */
	size_t size; /* of each */
	uint32_t slot_size;
	uint32_t slots;
	uint32_t oldest; /* where the search for the next frame to go begins */
	uint32_t next; /* the slot that the driver fills next; only the sending worker uses it */
	uint16_t ethdev, queue;
	const struct rte_eth_rxtx_callback *callback;
	atomic_flag busy;
	_Atomic uint64_t dropped;
};

static struct packet_ring *_Atomic rings[MAX_DESCRIPTORS];

struct packet_ring *
packet_ring_open(int fd, const struct tpacket_req *shape)
{
	size_t size = (size_t)shape->tp_block_size * shape->tp_block_nr;

	if (fd >= MAX_DESCRIPTORS) {
		errno = EMFILE;
		return NULL;
	}

	struct packet_ring *ring = malloc(sizeof(*ring));
	void *mapping = ring != NULL
				? mmap(NULL, 2 * size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0)
				: MAP_FAILED;

	if (mapping == MAP_FAILED) {
		free(ring);
		return NULL;
	}
	*ring = (struct packet_ring){fd, mapping, size, shape->tp_frame_size,
				     .slots = shape->tp_frame_nr};
	rings[fd] = ring;
	return ring;
}

void
packet_ring_close(struct packet_ring *ring)
{
	if (ring == NULL)
		return;
	/* This fails for a former member of a bond. port_start() then clears the callback. */
	if (rte_eth_remove_tx_callback(ring->ethdev, ring->queue, ring->callback) == 0)
		rte_free((void *)ring->callback);
	rings[ring->fd] = NULL;
	munmap(ring->mapping, 2 * ring->size);
	free(ring);
}

static volatile struct tpacket2_hdr *
slot_at(const struct packet_ring *ring, uint32_t index)
{
	return (void *)(ring->mapping + ring->size +
			(size_t)(index % ring->slots) * ring->slot_size);
}

static bool
is_queued(const struct packet_ring *ring, uint32_t index)
{
	return slot_at(ring, index)->tp_status == TP_STATUS_SEND_REQUEST;
}

static bool
is_to_be_sent(const struct packet_ring *ring, uint32_t index)
{
	return is_queued(ring, index) && slot_at(ring, index)->tp_len != IMPOSSIBLE_LENGTH;
}

/* The queued slots are one run. If that is the whole ring, it starts where it last did. */
static void
find_oldest(struct packet_ring *ring)
{
	for (uint32_t at = ring->oldest; at < ring->oldest + ring->slots; at++) {
		if (is_queued(ring, at) && !is_queued(ring, at + ring->slots - 1)) {
			ring->oldest = at % ring->slots;
			return;
		}
	}
}

/* Returns whether there was one to drop. */
static bool
drop_oldest(struct packet_ring *ring, uint32_t most)
{
	uint32_t dropped = 0;

	for (uint32_t at = ring->oldest;
	     at < ring->oldest + ring->slots && dropped < most && is_queued(ring, at); at++) {
		dropped += is_to_be_sent(ring, at);
		slot_at(ring, at)->tp_len = IMPOSSIBLE_LENGTH;
	}
	ring->dropped += dropped;
	return dropped != 0;
}

static void
send_queued(struct packet_ring *ring)
{
	int cause;

	/* The other sender may not see the newest frames, which are then left to the next. */
	if (atomic_flag_test_and_set(&ring->busy))
		return;
	find_oldest(ring);

	uint32_t end = ring->oldest;

	while (end < ring->oldest + ring->slots && is_queued(ring, end))
		end++;
	do {
		cause = REAL(sendto)(ring->fd, NULL, 0, MSG_DONTWAIT, NULL, 0) < 0 ? errno : 0;
		if (cause != 0)
			find_oldest(ring);
	} while (cause == ENOBUFS && drop_oldest(ring, 1));
	if (cause == 0)
		ring->oldest = end % ring->slots;

	/* Frames for an interface that is down would be stale by the time that it is up. */
	if (cause != 0 && cause != EAGAIN)
		drop_oldest(ring, UINT32_MAX);
	atomic_flag_clear(&ring->busy);
}

/*
 * Cuts a burst down to the free slots, because the driver would block in poll() at a busy one. The
 * driver fills one slot for each frame that passes: the port's limits keep out those too long.
 */
static uint16_t
limit_burst(uint16_t ethdev __rte_unused, uint16_t queue __rte_unused,
	    struct rte_mbuf *mbufs[] __rte_unused, uint16_t count, void *argument)
{
	struct packet_ring *ring = argument;
	uint16_t room = 0;

	while (room < count && room < ring->slots &&
	       (slot_at(ring, ring->next + room)->tp_status & SLOT_BUSY) == 0)
		room++;
	if (room != 0)
		ring->next = (ring->next + room) % ring->slots;
	else if (count != 0)
		send_queued(ring); /* the driver does not call sendto() for an empty burst */
	return room;
}

int
packet_ring_attach(struct packet_ring *ring, uint16_t ethdev, uint16_t queue)
{
	ring->ethdev = ethdev;
	ring->queue = queue;
	if (ring->callback == NULL)
		ring->callback = rte_eth_add_tx_callback(ethdev, queue, limit_burst, ring);
	return ring->callback != NULL ? 0 : -rte_errno;
}

uint64_t
packet_ring_flush(struct packet_ring *ring)
{
	if (packet_ring_waiting(ring) != 0)
		send_queued(ring);
	return ring->dropped;
}

unsigned
packet_ring_waiting(const struct packet_ring *ring)
{
	unsigned waiting = 0;

	for (uint32_t at = 0; at < ring->slots; at++)
		waiting += is_to_be_sent(ring, at);
	return waiting;
}

ssize_t
sendto(int fd, const void *bytes, size_t size, int flags, __CONST_SOCKADDR_ARG to,
       socklen_t to_size)
{
	struct packet_ring *ring =
		bytes == NULL && fd >= 0 && fd < MAX_DESCRIPTORS ? rings[fd] : NULL;

	if (ring == NULL)
		return REAL(sendto)(fd, bytes, size, flags, to, to_size);
	send_queued(ring);
	return 0;
}
