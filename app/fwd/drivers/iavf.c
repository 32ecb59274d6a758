/* SPDX-License-Identifier: BSD-3-Clause */
/* net_iavf: a virtual function of an i40e or an ice. */
#include "compat/dpdk_compat.h"
#include "fwd/drivers/device.h"
#include "fwd/drivers/device_args.h"

#define USUAL_QUEUES 16

static int
plan(struct device *device, struct text_error *error)
{
	if (device_number(device->arguments, "auto_reset", 0) != 0)
		return text_fail(
			error, "port", NULL,
			"port %u (%s): leave out auto_reset, which resets the device under the workers and loses promiscuous mode; the forwarder resets it itself",
			device->port, device->label);
	return 0;
}

const struct driver iavf_driver = {
	.name = "net_iavf",
	.traits = DRIVER_RESETS_TO_CONFIGURE,
	.max_queues = DPDK_IAVF_OVERSTATES_QUEUES ? USUAL_QUEUES : 0,
	.caveat = DRIVER_VF_CAVEAT,
	.plan = plan,
};
