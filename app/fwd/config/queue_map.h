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

/* Fails if a port's queues have a gap. */
int queue_map_check(const struct queue_map *map, struct text_error *error);

uint64_t queue_map_ports(const struct queue_map *map);
void queue_map_keep_ports(struct queue_map *map, uint64_t port_mask);
void queue_map_clear(struct queue_map *map);

#endif
