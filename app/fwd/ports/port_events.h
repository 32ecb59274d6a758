/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Passes the drivers' and the EAL's events, such as reset and hot-unplug, to the ports' monitors.
 */
#ifndef FWD_PORTS_PORT_EVENTS_H
#define FWD_PORTS_PORT_EVENTS_H

#include "fwd/ports/port_set.h"

/* Before any port is configured. */
int port_events_start(struct port_set *set, struct text_error *error);

/* Returns once no event is being handled. */
void port_events_stop(void);

#endif
