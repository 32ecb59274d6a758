/* SPDX-License-Identifier: BSD-3-Clause */
/* --miss: an action for all input ports, or for one. */
#ifndef FWD_CONFIG_MISS_OPTION_H
#define FWD_CONFIG_MISS_OPTION_H

#include "fwd/config/options.h"

int miss_from_text(struct options *options, struct span text, struct text_error *error);

/* Turns the ports' names to numbers. */
int miss_name_ports(struct options *options, const struct port_names *names,
		    struct text_error *error);

/* A port that the option names and the mask does not have, or -1. Names are passed over. */
int miss_stray_port(const struct options *options, uint64_t mask);

struct miss_action miss_for_port(const struct options *options, unsigned port);

#endif
