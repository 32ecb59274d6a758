/* SPDX-License-Identifier: BSD-3-Clause */
/* Asks a port's drivers how it is, and keeps the answers in port->report for other threads. */
#ifndef FWD_PORTS_PORT_WATCH_H
#define FWD_PORTS_PORT_WATCH_H

#include "fwd/ports/port.h"

void port_publish_plan(struct port *port);

/* An empty reason means that the link is up. Returns whether anything changed. */
bool port_publish_link(struct port *port, const char *down_reason);

/* The rest are for a port that has been started. This one gives why its link is down, or "". */
const char *port_read_link(const struct port *port);

/*
 * Gives the drivers their turn, and adds what they have counted since. A failure changes nothing.
 */
void port_read_counters(struct port *port);

/* After a restart: a driver's counters may then start from any value. */
void port_skip_counters(struct port *port);

/* Turns promiscuous mode on again if it has been turned off. */
void port_keep_promiscuous(const struct port *port);

/* port_read_counters() for a port that has been withdrawn and will stop, with what it holds. */
void port_read_last_counters(struct port *port);

/* Asks the kernel about the devices' interfaces. One that has changed too much gets DEVICE_ALTERED.
 */
void port_follow_interfaces(struct port *port);

#endif
