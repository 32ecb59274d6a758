/* SPDX-License-Identifier: BSD-3-Clause */
/* net_e1000_igb_vf: a virtual function of an igb. */
#include "fwd/drivers/driver.h"

const struct driver igb_vf_driver = {
	.name = "net_e1000_igb_vf",
	.caveat = DRIVER_VF_CAVEAT,
};
