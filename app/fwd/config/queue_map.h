/* SPDX-License-Identifier: BSD-3-Clause */
/* Builds and checks the map of receive queues to workers. */
#ifndef FWD_CONFIG_QUEUE_MAP_H
#define FWD_CONFIG_QUEUE_MAP_H

#include "fwd/config/options.h"
#include "text/span.h"

enum map_part {
	MAP_PORT,
	MAP_QUEUE,
	MAP_LCORE,
	MAP_PART_COUNT,
};

const char *map_part_name(enum map_part part);
int map_part_from_text(struct options *options, enum map_part part, struct span text,
		       uint64_t parts[MAP_PART_COUNT], struct text_error *error);

int queue_map_add(struct queue_map *map, const uint64_t parts[MAP_PART_COUNT],
		  struct text_error *error);

/* Adds entries written as l3fwd's: (port,queue,lcore),... */
int queue_map_add_text(struct options *options, struct span text, struct text_error *error);

/* Puts numbers in place of the ports' names. */
int queue_map_name_ports(struct options *options, const struct port_names *names,
			 struct text_error *error);

/* Makes the map and the port mask agree. Fails if a port has no queue, or a gap in its queues. */
int queue_map_settle(struct options *options, struct text_error *error);

void queue_map_clear(struct queue_map *map);

#endif
