/* SPDX-License-Identifier: BSD-3-Clause */
/* Identifies a port's device across restarts, since its port number may change. */
#ifndef FWD_PORTS_PORT_IDENTITY_H
#define FWD_PORTS_PORT_IDENTITY_H

#include "rule/port_names.h"

#define PORT_PLACE_SIZE 256

struct port_identity {
	char device[PORT_NAME_SIZE];
	char place[PORT_PLACE_SIZE]; /* what it is attached to, such as "iface=veth0"; or "" */
	char alias[PORT_NAME_SIZE]; /* or "" */
};

struct port_roster {
	uint64_t mask;
	uint64_t discarding; /* the ports that discard all that they are sent */
	struct port_identity ports[PORTS_MAX];
};

#endif
