/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides which of the EAL's ports are the forwarder's, and which are only members of a bond. */
#ifndef FWD_PORTS_PORT_FIND_H
#define FWD_PORTS_PORT_FIND_H

#include "fwd/ports/port_set.h"

/* Fails if --miss, --wire or --group names a port that is not in the mask. Needs no EAL. */
int port_check_options(const struct options *options, uint64_t mask, struct text_error *error);

/* Gives each port in use its devices, and sets its bit in set->mask, even if a later one fails. */
int ports_find(struct port_set *set, struct text_error *error);

#endif
