/* SPDX-License-Identifier: BSD-3-Clause */
/* What tells a port's device from the others in a later run, when its number may be another. */
#ifndef FWD_PORTS_PORT_IDENTITY_H
#define FWD_PORTS_PORT_IDENTITY_H

#include "rule/port_names.h"

#define PORT_PLACE_SIZE 256

struct port_identity {
	char device[PORT_NAME_SIZE];
	char place[PORT_PLACE_SIZE]; /* where it leads, such as "iface=veth0"; or "" */
	char alias[PORT_NAME_SIZE]; /* or "" */
};

struct port_roster {
	uint64_t mask;
	uint64_t discarding; /* the ports that lead nowhere */
	struct port_identity ports[PORTS_MAX];
};

#endif
