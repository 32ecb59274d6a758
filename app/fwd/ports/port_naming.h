/* SPDX-License-Identifier: BSD-3-Clause */
/* Gives the ports their names. */
#ifndef FWD_PORTS_PORT_NAMING_H
#define FWD_PORTS_PORT_NAMING_H

#include "fwd/ports/port_identity.h"
#include "fwd/ports/port_set.h"

/* The devices' and interfaces' names, for every port that the EAL has opened. */
void ports_preview_names(struct port_names *out);

/* Sets the name that messages give a device. */
void port_label_device(const struct port_names *names, struct device *device);

/* Any thread: the names of the ports in use, with their interfaces' as they are now. */
void port_set_read_names(struct port_set *set, struct port_names *out);

/* Any thread: a number that changes whenever a name does. */
uint32_t port_set_renames(const struct port_set *set);

struct port_identity port_set_identify(const struct port_set *set, unsigned id);
void port_set_read_roster(const struct port_set *set, struct port_roster *out);

#endif
