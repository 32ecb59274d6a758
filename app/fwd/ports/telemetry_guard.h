/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Keeps DPDK's /ethdev telemetry commands, which call drivers from threads of their own, away from
 * devices that are being stopped, reset or closed. Any number of threads may be inside at once.
 */
#ifndef FWD_PORTS_TELEMETRY_GUARD_H
#define FWD_PORTS_TELEMETRY_GUARD_H

void telemetry_guard_enter(void);
void telemetry_guard_leave(void);

#endif
