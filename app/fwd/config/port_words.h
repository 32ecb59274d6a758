/* SPDX-License-Identifier: BSD-3-Clause */
/* Ports that the options give by name, before there is any port to look the name up in. */
#ifndef FWD_CONFIG_PORT_WORDS_H
#define FWD_CONFIG_PORT_WORDS_H

#include "fwd/config/options.h"

#define ALIAS_FORM "NAME=DEVICE, such as wan=0000:3b:00.0"

/* Gives a port's number, or for a name a number from PORTS_MAX up, which stands in for it. */
int port_word_from_text(struct options *options, struct span text, uint64_t *port,
			struct text_error *error);

/* Checks a name that the user has made up. It may not be that of an action below `actions`. */
int check_own_name(struct span name, const char *purpose, enum rule_action actions,
		   struct text_error *error);

/* Turns a stand-in into the port's number. */
int port_word_resolve(struct options *options, const struct port_names *names, uint16_t *port,
		      struct text_error *error);

/* Checks NAME=DEVICE as far as it can be without the ports, and keeps it. */
int alias_add(struct options *options, struct span name, struct span device,
	      struct text_error *error);

/* Adds each alias to the port that it names. */
int aliases_resolve(const struct options *options, struct port_names *names,
		    struct text_error *error);

#endif
