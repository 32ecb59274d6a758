/* SPDX-License-Identifier: BSD-3-Clause */
/* Hears what drivers and the EAL report of the ports' devices, and tells each port's monitor. */
#ifndef FWD_PORTS_PORT_EVENTS_H
#define FWD_PORTS_PORT_EVENTS_H

#include "fwd/ports/port_set.h"

/* Before any port is configured. */
int port_events_start(struct port_set *set, struct text_error *error);

/* Returns when no report is being handled any more. */
void port_events_stop(struct port_set *set);

#endif
