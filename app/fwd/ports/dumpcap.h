/* SPDX-License-Identifier: BSD-3-Clause */
/* Lets dpdk-dumpcap capture what passes through the ports. */
#ifndef FWD_PORTS_DUMPCAP_H
#define FWD_PORTS_DUMPCAP_H

void dumpcap_allow(void);
void dumpcap_forbid(void);

#endif
