/* SPDX-License-Identifier: BSD-3-Clause */
/* Reports what a device could not do. */
#include "fwd/drivers/device.h"

#include <stdlib.h>

int
device_fail(const struct device *device, const char *step, int status, struct text_error *error)
{
	text_error_set(error, "port", NULL, "port %u (%s): cannot %s: %s", device->port,
		       device->label, step, rte_strerror(abs(status)));
	return -abs(status);
}
