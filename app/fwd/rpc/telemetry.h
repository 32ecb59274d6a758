/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The /emoma/ commands of DPDK's telemetry socket. DPDK cannot unregister them, so they are global.
 */
#ifndef FWD_RPC_TELEMETRY_H
#define FWD_RPC_TELEMETRY_H

#include "fwd/rpc/sources.h"

void telemetry_start(const struct sources *sources);

/* Makes the commands answer null. Repeat it, serving requests, until it returns true. */
bool telemetry_wind_down(void);

#endif
