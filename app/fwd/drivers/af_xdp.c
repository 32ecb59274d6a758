/* SPDX-License-Identifier: BSD-3-Clause */
/* net_af_xdp: an XDP socket on each queue of a kernel interface. */
#include <linux/bpf.h>

#include "fwd/drivers/interface.h"

/* Its fill, transmit and completion rings have 2048 entries each, whatever is asked for. */
#define HELD_MBUFS (3 * 2048)

static int
plan_frames(struct device *device, struct text_error *error)
{
	int status = interface_plan_frames(device, error);

	device->max_frame = RTE_MIN(device->max_frame, device->info.max_rx_pktlen);
	device->buffer_size = device->max_frame + XDP_PACKET_HEADROOM;
	return status;
}

const struct driver af_xdp_driver = {
	.name = "net_af_xdp",
	.traits = DRIVER_IN_KERNEL,
	.held_mbufs = HELD_MBUFS,
	.long_frame_cure = "raise the interface's MTU; a frame must fit in a page",
	.plan_frames = plan_frames,
	.read_link = interface_read_link,
};
