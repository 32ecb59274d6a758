/* SPDX-License-Identifier: BSD-3-Clause */
/* Everything the forwarder is told at start, by flags or by a configuration file. No DPDK here. */
#ifndef FWD_CONFIG_OPTIONS_H
#define FWD_CONFIG_OPTIONS_H

#include "emoma/emoma.h"
#include "rule/port_names.h"
#include "rule/rule.h"

#define EXIT_USAGE 2

/* options_load() returns this when the program should go on. */
#define OPTIONS_LOADED (-1)

#define OPTIONS_MAX 64 /* a set of them is one word */
#define OPTIONS_MAX_QUEUES 128 /* per port */
#define OPTIONS_MAX_TRACKED (11U << 20) /* which leaves a million records for rules */

/* An option with a count for each table has one more, for a count that named no table. */
#define EACH_TABLE TABLE_COUNT

struct string_list {
	char **items; /* ends with NULL, unless it is empty */
	size_t count;
};

/* The worker that reads one receive queue. */
struct queue_assignment {
	uint16_t port;
	uint16_t queue;
	uint16_t lcore;
};

/* No queue is named twice, and each port's queues are numbered from 0 without a gap. */
struct queue_map {
	struct queue_assignment *items;
	size_t count; /* 0: the forwarder spreads the queues over the workers */
};

struct miss_action {
	enum rule_action action;
	uint16_t port; /* or a group; with RULE_OUTPUT */
};

struct port_miss {
	uint16_t in;
	struct miss_action miss;
};

#define NO_SIDE UINT8_MAX
#define MEMBER_NAME_SIZE (2 * PORT_NAME_SIZE)

struct port_group {
	uint64_t members; /* the port of each, or the A of each pair */
	bool of_pairs;
	bool fails_open;
	uint8_t wire; /* the A of the wire that a group of pairs serves */
};

/* The wires and groups, once their ports have numbers. No port has two parts in them. */
struct topology {
	uint64_t wires; /* the A of each */
	uint64_t wired; /* both sides of each */
	uint64_t grouped; /* every port of every member */
	uint64_t paired; /* those of them that are in pairs */
	uint64_t unchecked; /* for --check: numbers that only stand in for names */
	uint64_t unsettled; /* for --check: the groups whose wire it cannot tell */
	uint8_t other_side[PORTS_MAX]; /* of a wire or a pair. A member that is one port has itself.
					*/
	uint8_t group_of[PORTS_MAX];
	uint64_t group_mask; /* by their index in group_names.h */
	struct port_group groups[GROUPS_MAX];
	char member_names[PORTS_MAX][MEMBER_NAME_SIZE]; /* as they were given */
};

/* Defaults are filled in, except where a comment says what 0 or NULL means. */
struct options { /* NOLINT(clang-analyzer-optin.performance.Padding): grouped by subject */
	/*
	 * For rte_eal_init(), program name first. EAL reorders its argv: give it a copy of items.
	 */
	struct string_list eal;
	char *config_path; /* NULL: none */
	/* By an option's place in the table: its line in that file, or 0, and whether a flag gave
	 * it. */
	uint32_t config_lines[OPTIONS_MAX];
	uint64_t given_by_flag;
	bool check;

	struct string_list interfaces; /* the kernel's, to be ports after those that `eal` makes */
	bool chose_memory; /* --iface has, as no EAL option was given */
	struct string_list aliases; /* each is NAME=DEVICE */
	/*
	 * Until options_name_ports(), the port PORTS_MAX + i in an option stands for item i here.
	 */
	struct string_list port_words;
	uint64_t port_mask; /* 0: all ports. With a map, exactly the ports that the map names. */
	struct queue_map map;
	uint32_t queues; /* receive queues per port; 0: one per worker, as far as the port allows */
	uint32_t rx_descriptors; /* per queue */
	uint32_t tx_descriptors;
	uint32_t mbufs; /* packet buffers per NUMA node; 0: worked out from the queues */
	uint32_t mtu; /* bytes of payload; 0: not given */
	uint32_t idle_sleep_us; /* the longest an idle worker sleeps; 0: it never does */
	uint32_t exit_on_idle_ms; /* 0: never */

	struct string_list rule_files;
	char *socket_path; /* fits in sockaddr_un. Its folder may not exist yet. */
	char *socket_group; /* a name or a number; NULL: none */
	char *state_dir; /* NULL: rules are not kept */

	size_t capacity[EACH_TABLE + 1]; /* rules; at least 1 */
	size_t max_capacity[EACH_TABLE + 1]; /* a table below it grows by itself; 0: not given */
	enum emoma_path lookup_path;
	struct miss_action miss; /* of the ports that have none of their own */
	bool miss_given;
	struct port_miss port_misses[2 * PORTS_MAX]; /* of two for one port, the later counts */
	size_t port_miss_count;
	bool flood_reserved;

	struct string_list wires, groups, fail_open; /* as they were given */
	struct topology topology; /* from options_name_ports() */
	bool hash_ports;
	uint32_t heartbeat_ms; /* 0: none are sent */

	bool learn;
	uint32_t ageing_s; /* 0: learned entries never age */
	uint32_t learn_limit; /* entries per port; 0: an equal share of the l2 table */

	bool track;
	uint32_t track_timeout_s; /* 0: tracked flows never go */
	size_t track_limit[EACH_TABLE + 1]; /* 0: not given. The last is for all tables together. */
};

static inline bool
topology_has_heartbeats(const struct options *options)
{
	return options->topology.paired != 0 && options->heartbeat_ms != 0;
}

/*
 * Reads the command line and the file it names. Returns OPTIONS_LOADED, or the status to exit
 * with after it has printed the help, the version or an error. Call options_free() either way.
 */
int options_load(struct options *options, int argc, char *const argv[]);

/*
 * Once the ports are known: adds the aliases and groups to `names`, and turns the options' names to
 * numbers.
 */
int options_name_ports(struct options *options, struct port_names *names, struct text_error *error);

/*
 * For a fault that shows only after the options were read, and whose message starts with "--NAME"
 * or "NAME": if the configuration file gave that option, puts its name and line before the message.
 */
void options_locate_error(const struct options *options, struct text_error *error);

void options_free(struct options *options);

#endif
