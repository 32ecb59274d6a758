/* SPDX-License-Identifier: BSD-3-Clause */
/* The forwarder's options, and the help that lists them. */
#include "fwd/config/option_table.h"

#include <stdio.h>

#define AT(member) .offset = offsetof(struct options, member)
#define HELP_COLUMN 26

/* clang-format off */
const struct option_info option_table[] = {
	{"config", .type = OPTION_PATH, .place = IN_FLAGS_ONLY, AT(config_path),
	 .placeholder = "FILE", .help = "read options from a JSON file; flags override it"},
	{"check", .type = OPTION_SWITCH, .place = IN_FLAGS_ONLY, AT(check),
	 .help = "check options and rules, print memory needed, exit"},
	{"eal", .type = OPTION_WORDS, .place = IN_FILE_ONLY, AT(eal)},

	{"rules", .type = OPTION_PATHS, AT(rule_files),
	 .placeholder = "FILE", .help = "load rules before the first packet; may repeat"},
	{"socket", .type = OPTION_PATH, AT(socket_path),
	 .placeholder = "PATH", .help = "control socket (/run/emoma/control.sock for root,\n"
					"else $XDG_RUNTIME_DIR/emoma/control.sock)"},
	{"socket-group", .type = OPTION_NAME, AT(socket_group),
	 .placeholder = "GROUP", .help = "this group may use the socket too"},
	{"state", .type = OPTION_PATH, AT(state_dir),
	 .placeholder = "DIR", .help = "keep acknowledged rules across restarts"},
	{"capacity", .type = OPTION_CAPACITY, AT(capacity), .max = CAPACITY_MAX,
	 .placeholder = "[TABLE=]N", .help = "rules a table holds; k is 1024, M is 1024k; may repeat\n"
					     "(" TABLE_DEFAULT_CAPACITIES ")"},
	{"max-capacity", .type = OPTION_CAPACITY, AT(max_capacity), .max = CAPACITY_MAX,
	 .placeholder = "[TABLE=]N", .help = "let a table grow by itself up to this; may repeat"},
	{"miss", .type = OPTION_MISS, AT(miss),
	 .placeholder = "[IN:]drop|flood|pass|PORT|GROUP",
	 .help = "fate of a packet that matches nothing, or only of one\n"
		 "from port IN; may repeat (drop; flood with --learn;\n"
		 "pass on a wire)"},
	{"flood-reserved", .type = OPTION_SWITCH, AT(flood_reserved),
	 .help = "flood LLDP, LACP and 802.1X frames too"},

	{"wire", .type = OPTION_WIRES, AT(wires),
	 .placeholder = "A/B", .help = "the two sides of a link that it sits in; may repeat"},
	{"group", .type = OPTION_GROUPS, AT(groups),
	 .placeholder = "NAME=MEMBER,...",
	 .help = "spread connections over ports, or over the pairs A/B\n"
		 "of inline appliances; may repeat"},
	{"group-hash", .type = OPTION_GROUP_HASH, AT(hash_ports),
	 .placeholder = "addresses|ports", .help = "what picks a connection's member (addresses)"},
	{"heartbeat", .type = OPTION_NUMBER, AT(heartbeat_ms), .max = 60000, .initial = 100,
	 .placeholder = "MS", .help = "test each pair this often; 0 is never"},
	{"fail-open", .type = OPTION_NAMES, AT(fail_open),
	 .placeholder = "GROUP", .help = "with no member left, pass its frames; may repeat"},

	{"learn", .type = OPTION_SWITCH, AT(learn),
	 .help = "learn source MACs; --learn=no overrides a file"},
	{"ageing", .type = OPTION_NUMBER, AT(ageing_s), .max = RULE_TIMEOUT_MAX_S, .initial = 300,
	 .placeholder = "SECONDS", .help = "forget a host silent this long; 0 is never"},
	{"learn-limit", .type = OPTION_NUMBER, AT(learn_limit), .min = 1, .max = INT32_MAX,
	 .placeholder = "N", .help = "hosts learned per port (an equal share of the FDB)"},

	{"track", .type = OPTION_SWITCH, AT(track),
	 .help = "count each IP flow that has no rule"},
	{"track-timeout", .type = OPTION_NUMBER, AT(track_timeout_s),
	 .max = RULE_TIMEOUT_MAX_S, .initial = 60,
	 .placeholder = "SECONDS", .help = "forget a flow idle this long; 0 is never"},
	{"track-limit", .type = OPTION_CAPACITY, AT(track_limit),
	 .max = OPTIONS_MAX_TRACKED, .flows_only = true,
	 .placeholder = "[TABLE=]N", .help = "flows tracked at once (as many as rules)"},

	{"iface", .type = OPTION_NAMES, AT(interfaces),
	 .placeholder = "NAME", .help = "use this kernel interface as a port; may repeat"},
	{"alias", .type = OPTION_ALIASES, AT(aliases),
	 .placeholder = "NAME=DEVICE", .help = "a name for a port, to use for its number; may repeat"},
	{"portmask", 'p', .type = OPTION_MASK, AT(port_mask),
	 .placeholder = "HEXMASK", .help = "ports to use, by DPDK port id (all)"},
	{"queues", .type = OPTION_NUMBER, AT(queues), .min = 1, .max = OPTIONS_MAX_QUEUES,
	 .placeholder = "N", .help = "receive queues per port (one per worker, if it can)"},
	{"map", .type = OPTION_MAP, AT(map),
	 .placeholder = "(P,Q,L),...", .help = "lcore L reads queue Q of port P (spread evenly)"},
	{"rx-descriptors", .type = OPTION_NUMBER, AT(rx_descriptors),
	 .min = 32, .max = 32768, .initial = 1024,
	 .placeholder = "N", .help = "size of each receive queue"},
	{"tx-descriptors", .type = OPTION_NUMBER, AT(tx_descriptors),
	 .min = 32, .max = 32768, .initial = 1024,
	 .placeholder = "N", .help = "size of each transmit queue"},
	{"mbufs", .type = OPTION_NUMBER, AT(mbufs), .min = 1024, .max = INT32_MAX,
	 .placeholder = "N", .help = "packet buffers per NUMA node (what the queues need)"},
	{"mtu", .type = OPTION_NUMBER, AT(mtu), .min = 68, .max = 16106,
	 .placeholder = "BYTES", .help = "largest payload of a frame (1500 on a NIC; on\n"
					 "a virtual port, what it can carry)"},

	{"idle-sleep", .type = OPTION_NUMBER, AT(idle_sleep_us), .max = 1000000,
	 .placeholder = "MICROSECONDS", .help = "let an idle worker sleep up to this long (0: never;\n"
					"1000 with --iface and no EAL option)"},
	{"exit-on-idle", .type = OPTION_NUMBER, AT(exit_on_idle_ms), .max = INT32_MAX,
	 .placeholder = "MS", .help = "exit once no packet has come for this long (0: never)"},
	{"lookup-path", .type = OPTION_LOOKUP_PATH, AT(lookup_path),
	 .placeholder = "NAME", .help = "auto, portable, avx2, avx512 or neon (auto)"},
	{0},
};
/* clang-format on */

_Static_assert(ARRAY_SIZE(option_table) <= 64, "a set of options is a uint64_t");

const struct option_info *
option_find(struct span name, struct text_error *error)
{
	const struct option_info *likely = NULL;

	for (const struct option_info *option = option_table; option->name != NULL; option++) {
		if (span_is(name, option->name))
			return option;
		if (likely == NULL && span_resembles(name, option->name))
			likely = option;
	}
	if (error != NULL && likely != NULL)
		text_error_set(error, "unknown_field", NULL, "unknown option; did you mean %s?",
			       likely->name);
	else if (error != NULL)
		text_error_set(error, "unknown_field", NULL,
			       "unknown option; emoma-fwd --help lists them");
	return NULL;
}

static void
print_option(const struct option_info *option)
{
	int column = printf("  ");

	if (option->letter != '\0')
		column += printf("-%c, ", option->letter);
	column += printf("--%s %s", option->name,
			 option->placeholder != NULL ? option->placeholder : "");
	if (column >= HELP_COLUMN) {
		putchar('\n');
		column = 0;
	}
	printf("%*s", HELP_COLUMN - column, "");

	for (const char *c = option->help; *c != '\0'; c++)
		printf("%c%*s", *c, *c == '\n' ? HELP_COLUMN : 0, "");
	if (option->initial != 0)
		printf(" (%u)", option->initial);
	putchar('\n');
}

void
options_print_help(void)
{
	puts("Usage: emoma-fwd [EAL options] -- [options]\n"
	     "       emoma-fwd --iface NAME... [options]\n"
	     "       emoma-fwd --config FILE [options]\n"
	     "\n"
	     "Forwards packets between DPDK ports by exact match. The main lcore changes the\n"
	     "tables, and every other lcore is a worker. Defaults are in brackets.\n");
	for (const struct option_info *option = option_table; option->name != NULL; option++)
		if (option->place != IN_FILE_ONLY)
			print_option(option);
	print_option(&(struct option_info){"help", 'h', .help = "show this text"});
	print_option(&(struct option_info){"version", .help = "show the version"});
	puts("\nA configuration file has these names as keys, and EAL options in a list \"eal\".");
}
