/* SPDX-License-Identifier: BSD-3-Clause */
/* Lets dpdk-dumpcap capture what passes through the ports. */
#ifndef FWD_PORTS_DUMPCAP_H
#define FWD_PORTS_DUMPCAP_H

#include <stdint.h>

void dumpcap_allow(void);
void dumpcap_forbid(void);

/* Ends any capture on a device that has been opened anew and started, before a worker uses it. */
void dumpcap_detach(uint16_t ethdev, uint16_t rx_queues, uint16_t tx_queues);

#endif
