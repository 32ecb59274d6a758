/* SPDX-License-Identifier: BSD-3-Clause */
/* net_null: makes up the packets it receives, and frees those it is sent. */
#include "fwd/drivers/driver.h"

const struct driver null_driver = {
	.name = "net_null",
	.traits = DRIVER_IN_MEMORY | DRIVER_DISCARDS,
};
