/* SPDX-License-Identifier: BSD-3-Clause */
/* The names that stand for a port's number, wherever one is read. */
#ifndef RULE_PORT_NAMES_H
#define RULE_PORT_NAMES_H

#include "rule/group_names.h"

/* Port numbers are below this, so a set of ports fits in 64 bits. */
#define PORTS_MAX 64

#define PORT_NAME_SIZE 64
#define PORT_ALIASES_MAX 128

/* Where a name is of two kinds, the earlier kind counts. */
enum port_name_kind {
	PORT_ALIAS,
	PORT_DEVICE,
	PORT_INTERFACE,
	PORT_OTHER_NAME, /* such as the one that its interface had at the start */
	PORT_NAME_KINDS,
};

/* For rules that are for no forwarder in particular. Name i stands for the number PORTS_MAX + i. */
struct open_names {
	unsigned count;
	char texts[PORT_ALIASES_MAX + 4 * PORTS_MAX][PORT_NAME_SIZE];
};

/* All zero is a set of no ports. */
struct port_names {
	uint64_t mask; /* the ports that there are; the others' names mean nothing */
	/* There may be more names, so one that is not here is read as the first port. */
	bool incomplete;
	bool (*may_have)(const char *name); /* unless NULL, it rules some of those out */
	struct open_names *open; /* unless NULL, any name will do, and is added there */
	uint64_t groups; /* by their index in group_names.h */
	uint64_t groups_of_pairs;
	uint64_t paired; /* the ports of those, which no rule may name */
	unsigned count;
	struct port_name {
		char text[PORT_NAME_SIZE];
		uint8_t kind;
		uint8_t port;
	} items[PORT_ALIASES_MAX + 4 * PORTS_MAX];
};

/* For the rules that a forwarder lists. It gives ports by number, so any name is a group's. */
extern const struct port_names listed_ports;

/* Adds the port to the mask too. An empty name is passed over. */
void port_names_add(struct port_names *names, unsigned port, enum port_name_kind kind,
		    struct span name);

/* A port's first name of that kind, or "". */
const char *port_name(const struct port_names *names, unsigned port, enum port_name_kind kind);

/* The ports that have this name. */
uint64_t ports_named(const struct port_names *names, struct span name);

/* False for a number, and for text that can only be a faulty one. */
bool port_text_is_name(struct span text);

/* Reads a name, or any number up to `max`. Without `names`, only a number will do. */
int port_from_text(const struct port_names *names, struct span text, uint64_t max, uint64_t *port,
		   struct text_error *error);

/* Reads where a rule sends a frame or its copy: a port, or a group. */
int output_from_text(const struct port_names *names, struct span text, bool for_copy,
		     uint64_t *port, struct text_error *error);

/*
 * Reads ports with commas between, as a mask. With open names no mask can hold them, so the result
 * is a port's number, and a list of several gets a number as a name does.
 */
int ports_from_text(const struct port_names *names, struct span text, uint64_t *ports,
		    struct text_error *error);

#define PORT_ARRAY_ADVICE "an array must hold one or more ports, by number or name"

/* Writes a mask, and returns the end. */
char *ports_to_text(char *out, uint64_t ports);

#endif
