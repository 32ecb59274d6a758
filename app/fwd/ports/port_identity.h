/* SPDX-License-Identifier: BSD-3-Clause */
/* Identifies a port's device across restarts, since its port number may change. */
#ifndef FWD_PORTS_PORT_IDENTITY_H
#define FWD_PORTS_PORT_IDENTITY_H

#include "containers/bit_mask.h"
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
	uint64_t groups;
	char group_names[GROUPS_MAX][GROUP_NAME_SIZE];
	/* As in struct port_names. These two are not stored. */
	uint64_t groups_of_pairs;
	uint64_t paired;
};

static inline void
roster_add_groups(struct port_roster *roster, const struct port_names *names)
{
	roster->groups = names->groups;
	roster->groups_of_pairs = names->groups_of_pairs;
	roster->paired = names->paired;
	FOR_EACH_BIT(group, names->groups)
		memcpy(roster->group_names[group], group_name(group), GROUP_NAME_SIZE);
}

#endif
