/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads a port's link state and statistics, and keeps them in port->report for other threads. */
#ifndef FWD_PORTS_PORT_WATCH_H
#define FWD_PORTS_PORT_WATCH_H

#include "fwd/ports/port.h"

void port_publish_plan(struct port *port);

/* An empty reason means that the link is up. Returns whether anything changed. */
bool port_publish_link(struct port *port, const char *down_reason);

/* The rest are for a started port. This one returns why its link is down, or "". */
const char *port_read_link(const struct port *port);

/*
 * Runs each driver's poll(), and adds what the devices have counted since the last call. `last` is
 * for a withdrawn port that is about to stop: the frames left in its rings are counted as lost.
 */
void port_read_counters(struct port *port, bool last);

/* Takes a new baseline after a restart, when a driver's counters may start from any value. */
void port_skip_counters(struct port *port);

/* Turns promiscuous mode on again if it has been turned off. */
void port_keep_promiscuous(const struct port *port);

/* Rereads the devices' kernel interfaces. A device that must be reopened gets DEVICE_ALTERED. */
void port_follow_interfaces(struct port *port);

#endif
