/* SPDX-License-Identifier: BSD-3-Clause */
/* Loads the rule files into ordinary memory, and prints what a start would need. */
#include "fwd/startup/config_check.h"

#include "fwd/log/log.h"
#include "fwd/ports/port_find.h"
#include "fwd/rpc/listener.h"
#include "fwd/startup/eal_words.h"
#include "fwd/startup/memory_budget.h"

static void
print_needs(const struct options *options, const size_t rules[TABLE_COUNT],
	    const size_t capacity[TABLE_COUNT])
{
	struct memory_budget budget;
	char advice[MEMORY_ADVICE_SIZE];

	memory_budget(options, NULL, &budget);
	memory_advice(&budget, advice);
	printf("The configuration is valid.\n");
	for (unsigned table = 0; table < TABLE_COUNT; table++) {
		if (!table_has_prefixes(table) || rules[table] != 0)
			printf("%s: %zu of %zu rules, %.1f MB\n", table_name(table), rules[table],
			       capacity[table],
			       megabytes(store_table_bytes(options, 1, table, capacity[table],
							   false)));
	}
	printf("packet buffers: about %.0f MB\n", megabytes(budget.buffer_bytes));
	printf("rewrites, counters and timeouts: up to %.0f MB of ordinary memory, as rules ask\n",
	       megabytes(budget.rules.on_demand));
	printf("memory needed: %zu MB; %s\n", budget.total_mb,
	       options->chose_memory ? "--iface takes it from ordinary memory" : advice);
}

static int
check(struct options *options, struct port_names *names, size_t rules[TABLE_COUNT],
      size_t capacity[TABLE_COUNT], struct text_error *error)
{
	gid_t group;

	eal_outline_names(options, names);
	if (options_name_ports(options, names, error) != 0)
		return -EINVAL;
	names->mask = eal_outline(options).port_mask ?: UINT64_MAX;
	if (port_check_options(options, names->mask, error) != 0)
		return -EINVAL;
	return listener_find_group(options->socket_group, &group, error)
		       ?: memory_check(options, error)
		       ?: control_plane_check(options, names, rules, capacity, error);
}

int
config_check_run(struct options *options)
{
	size_t rules[TABLE_COUNT], capacity[TABLE_COUNT];
	struct port_names names;
	struct text_error error;

	if (check(options, &names, rules, capacity, &error) != 0) {
		options_locate_error(options, &error);
		LOG(ERR, "%s", error.message);
		return EXIT_FAILURE;
	}
	print_needs(options, rules, capacity);
	if (names.mask == UINT64_MAX)
		printf("Port numbers were not checked: name the ports with -p or a map.\n");
	if (names.incomplete)
		printf("The names of ports were not checked: they depend on the machine's devices.\n");
	return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
