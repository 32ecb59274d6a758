/* SPDX-License-Identifier: BSD-3-Clause */
/* net_pcap: reads and writes capture files. */
#include "fwd/drivers/driver.h"

const struct driver pcap_driver = {
	.name = "net_pcap",
	.traits = DRIVER_IN_MEMORY | DRIVER_FIXED_QUEUES,
};
