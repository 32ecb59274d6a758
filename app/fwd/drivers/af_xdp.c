/* SPDX-License-Identifier: BSD-3-Clause */
/* net_af_xdp: an XDP socket on each queue of a kernel interface. */
#include <linux/bpf.h>
#include <linux/capability.h>

#include "fwd/drivers/interface.h"

/* Its fill, transmit and completion rings have 2048 entries each, whatever is asked for. */
#define HELD_MBUFS (3 * 2048)

static int
plan(struct device *device, struct text_error *error)
{
	int status = interface_plan(device, error);

	device->plan.limits.max_frame =
		RTE_MIN(device->plan.limits.max_frame, device->info.max_rx_pktlen);
	device->plan.buffer_size = device->plan.limits.max_frame + XDP_PACKET_HEADROOM;
	device->plan.rx_mbufs += HELD_MBUFS;
	return status;
}

const struct driver af_xdp_driver = {
	.name = "net_af_xdp",
	.traits = DRIVER_IN_KERNEL | DRIVER_LOCKS_POOL,
	.capabilities =
		RTE_BIT64(CAP_NET_RAW) | RTE_BIT64(CAP_NET_ADMIN) | RTE_BIT64(CAP_SYS_ADMIN),
	.long_frame_cure = "raise the interface's MTU; a frame must fit in a page",
	.plan = plan,
	.read_link = interface_read_link,
};
