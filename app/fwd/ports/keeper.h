/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A port's keeper: the thread that follows its link, reads its counters, and brings it back after a
 * fault. Each port has its own, so a driver that is slow to answer holds up nothing else.
 */
#ifndef FWD_PORTS_KEEPER_H
#define FWD_PORTS_KEEPER_H

#include "fwd/ports/port.h"

struct keeper;

/* For a port that has been configured and, unless it dials, started. */
int keeper_start(struct keeper **out, struct port *port, struct text_error *error);

/* Reads the counters a last time. NULL is allowed. */
void keeper_stop(struct keeper *keeper);

#endif
