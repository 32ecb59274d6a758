/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts a port that calls its peer, and starts it again whenever it has lost that peer. */
#ifndef FWD_PORTS_REDIAL_H
#define FWD_PORTS_REDIAL_H

#include "fwd/ports/port.h"

/* Does nothing before `*next_us`, which it sets, and which starts as 0. */
void redial(struct port *port, int64_t *next_us);

#endif
