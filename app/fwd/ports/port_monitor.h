/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A port's monitor: the thread that follows its link, reads its counters, and brings it back after
 * a fault. Each port has its own, so a driver that is slow to answer holds up nothing else.
 */
#ifndef FWD_PORTS_PORT_MONITOR_H
#define FWD_PORTS_PORT_MONITOR_H

#include "fwd/ports/port.h"

struct port_monitor;

/* For a port that has been configured and, unless it dials, started. */
int port_monitor_start(struct port_monitor **out, struct port *port, struct text_error *error);

/* Reads the counters a last time. NULL is allowed. */
void port_monitor_stop(struct port_monitor *monitor);

#endif
