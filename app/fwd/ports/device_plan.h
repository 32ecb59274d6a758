/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides a device's frame sizes, rings and usable queues. It changes nothing on the device. */
#ifndef FWD_PORTS_DEVICE_PLAN_H
#define FWD_PORTS_DEVICE_PLAN_H

#include "fwd/config/options.h"
#include "fwd/drivers/device.h"

/* Starts from device->info and the options, and lets the driver's file correct that. */
int device_plan_make(struct device *device, const struct options *options,
		     struct text_error *error);

/* Keeps a bond's plan within a member's. The first member comes with `first` set. */
void device_plan_narrow(struct device_plan *bond, const struct device_plan *member, bool first);

/* Works out what follows from the rest: the MTU that fits the frame, and the size of a buffer. */
void device_plan_finish(struct device *device);

#endif
