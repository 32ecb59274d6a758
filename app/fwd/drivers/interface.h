/* SPDX-License-Identifier: BSD-3-Clause */
/* What the drivers that borrow a kernel interface have in common. */
#ifndef FWD_DRIVERS_INTERFACE_H
#define FWD_DRIVERS_INTERFACE_H

#include "fwd/drivers/device.h"

#define DRIVER_IN_KERNEL                                                                \
	(DRIVER_SOFTWARE | DRIVER_NO_MTU | DRIVER_FIXED_QUEUES | DRIVER_PAIRED_QUEUES | \
	 DRIVER_ON_INTERFACE)

/* Finds the device's interface, and keeps its frames within that interface's MTU. */
int interface_plan(struct device *device, struct text_error *error);

/* These drivers say "up" whatever the interface does, so the kernel is asked. */
bool interface_read_link(const struct device *device);

#endif
