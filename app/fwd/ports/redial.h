/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts the ports that call their peer, and starts them again whenever they have lost it. */
#ifndef FWD_PORTS_REDIAL_H
#define FWD_PORTS_REDIAL_H

#include "fwd/ports/port_set.h"

/* Before the workers start, and after they have stopped. They do nothing if no port dials. */
int redial_start(struct port_set *set, struct text_error *error);
void redial_stop(void);

#endif
