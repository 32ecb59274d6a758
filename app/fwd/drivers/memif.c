/* SPDX-License-Identifier: BSD-3-Clause */
/* net_memif: rings in memory that is shared with a peer, which may come and go. */
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "compat/dpdk_compat.h"
#include "fwd/drivers/device.h"
#include "fwd/drivers/device_args.h"
#include "fwd/drivers/memif_handshake.h"
#include "fwd/drivers/quiesce.h"
#include "fwd/drivers/stale_socket.h"
#include "fwd/os/interrupt_thread.h"

/* The defaults of the driver's own arguments. */
#define DEFAULT_SOCKET "/run/memif.sock"
#define DEFAULT_BSIZE 2048

/* The ports that munmap() waits for. Only the EAL's interrupt thread has any. */
static __thread uint64_t guarded_ports;

static bool
is_server(const char *arguments)
{
	return device_says(arguments, "role", "server") || device_says(arguments, "role", "master");
}

static void
before_open(const char *arguments)
{
	char path[DEVICE_VALUE_SIZE];

	device_text(arguments, "socket", DEFAULT_SOCKET, path);
	if (is_server(arguments) && device_says(arguments, "socket-abstract", "no"))
		stale_socket_remove(path);
}

/*
 * A frame that spans two of memif's buffers overruns a nearly full ring, and leaves a flag in its
 * slot that joins two later frames into one. So each frame must fit in one buffer.
 */
static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	struct frame_limits *limits = &device->plan.limits;

	limits->max_frame = RTE_MIN(limits->max_frame,
				    device_number(device->arguments, "bsize", DEFAULT_BSIZE));
	if (DPDK_MEMIF_SPLITS_CHAINS)
		limits->max_segments = 1;
	return 0;
}

/*
 * When its peer leaves, the driver marks the port as disconnected and at once unmaps the rings,
 * which a worker may be reading. It has no hook there, so this override waits for the workers.
 */
int
munmap(void *address, size_t length)
{
	if (guarded_ports != 0)
		quiesce_wait(guarded_ports);
	return (int)syscall(SYS_munmap, address, length);
}

static void
guard(void *argument)
{
	const struct memif_end *end = argument;

	guarded_ports |= RTE_BIT64(end->port);
	memif_handshake_watch(end);
}

/* The driver connects and disconnects on the EAL's interrupt thread. */
static int
before_use(const struct device *device, struct text_error *error)
{
	uint32_t bsize = device_number(device->arguments, "bsize", DEFAULT_BSIZE);
	struct rte_eth_dev_info info;
	int status = rte_eth_dev_info_get(device->ethdev, &info);
	struct memif_end end = {
		.port = device->port,
		.is_server = is_server(device->arguments),
		.id = device_number(device->arguments, "id", 0),
		.queues = info.nb_rx_queues,
		.least_buffer = bsize,
		.largest_buffer = DPDK_MEMIF_TRUSTS_BSIZE
					  ? RTE_MAX(bsize, (uint32_t)RTE_MBUF_DEFAULT_DATAROOM)
					  : UINT32_MAX,
	};

	device_text(device->arguments, "socket", DEFAULT_SOCKET, end.socket);
	if (status != 0 || interrupt_thread_call(guard, &end) != 0)
		return text_fail(error, "alarm", NULL, "cannot watch the memif ports");
	return 0;
}

static bool
dials(const struct device *device)
{
	return !is_server(device->arguments);
}

/*
 * It closes last because a closed server stays registered with the interrupt thread, which then
 * crashes on freed memory if a peer calls, or on unmapped memory during rte_eal_cleanup().
 */
const struct driver memif_driver = {
	.name = "net_memif",
	.log_name = "pmd.net.memif",
	.traits = DRIVER_IN_MEMORY | DRIVER_PAIRED_QUEUES | DRIVER_AGREED_QUEUES | DRIVER_HAS_PEER |
		  DRIVER_CLOSES_LAST,
	.place_keys = {{"socket", DEFAULT_SOCKET}, {"id", "0"}},
	.long_frame_cure = "raise bsize= on both ends",
	.before_open = before_open,
	.plan = plan,
	.before_use = before_use,
	.after_start = memif_handshake_connected,
	.down_reason = memif_handshake_fault,
	.dials = dials,
};
