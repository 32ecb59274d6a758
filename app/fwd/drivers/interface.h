/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Shared by net_af_packet and net_af_xdp, which use an existing kernel interface. An open device
 * follows its interface by index, through any rename. If it is deleted, the device waits for
 * another with the same name.
 */
#ifndef FWD_DRIVERS_INTERFACE_H
#define FWD_DRIVERS_INTERFACE_H

#include "fwd/drivers/device.h"

#define DRIVER_IN_KERNEL                                                                \
	(DRIVER_SOFTWARE | DRIVER_NO_MTU | DRIVER_FIXED_QUEUES | DRIVER_PAIRED_QUEUES | \
	 DRIVER_ON_INTERFACE)

enum interface_change {
	INTERFACE_SAME,
	INTERFACE_FLAPPED, /* its link has been down, if only for a moment */
	INTERFACE_ALTERED, /* it has gone, or changed so that the device must be opened anew */
};

/* Once the device is open: starts to follow its interface, and makes that promiscuous. */
int interface_attach(struct device *device, struct text_error *error);
void interface_detach(struct device *device);

/* For an open device: brings device->interface->now up to date. */
enum interface_change interface_follow(struct device *device);

/* For a closed device: looks for its interface, and says whether it differs from the last look. */
bool interface_is_back(struct device *device, bool *differs, struct text_error *why);

/* The device's arguments, with the interface's present name and then `more`. To be freed. */
char *interface_arguments(const struct device *device, const char *more);

/* Keeps the device's frames within its interface's MTU. */
void interface_plan(struct device *device);

/* Starts to count the frames missed during a reopening. Call it before the last stats are read. */
void interface_begin_gap(struct device *device);

/* Ends that count. The reopened device has itself `counted` this many of those frames. */
void interface_end_gap(struct device *device, uint64_t counted);

/* Adds what the interface itself has lost since the device was opened. */
void interface_add_losses(const struct device *device, struct rte_eth_stats *stats);

/* Why the interface is down, or "". The drivers themselves always report the link as up. */
const char *interface_down_reason(const struct device *device);

#endif
