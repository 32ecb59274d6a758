/* SPDX-License-Identifier: BSD-3-Clause */
/* --wire, --group and --fail-open: how the ports are cabled. */
#ifndef FWD_CONFIG_TOPOLOGY_H
#define FWD_CONFIG_TOPOLOGY_H

#include "fwd/config/options.h"

/* Checks one option's value as far as it can be without the ports. */
int wire_check_text(struct span text, struct text_error *error);
int group_check_text(struct span text, struct text_error *error);

/* Fills in the wires and groups of options->topology, and adds the groups to `names`. */
int topology_resolve(struct options *options, struct port_names *names, struct text_error *error);

/* Once --miss has numbers: settles which wire each group of pairs serves. */
int topology_settle(struct options *options, const struct port_names *names,
		    struct text_error *error);

/* Refuses a wire or a member that has a port which is not in the mask. */
int topology_check_ports(const struct topology *topology, uint64_t mask, struct text_error *error);

#endif
