/* SPDX-License-Identifier: BSD-3-Clause */
/* Loads the rule files into ordinary memory, and prints what a start would need. */
#include "fwd/startup/config_check.h"

#include "fwd/log/log.h"
#include "fwd/ports/port_find.h"
#include "fwd/rpc/listener.h"
#include "fwd/startup/eal_words.h"
#include "fwd/startup/memory_budget.h"

static void
print_needs(const struct options *options, const size_t rules[TABLE_COUNT])
{
	struct memory_budget budget;
	char advice[MEMORY_ADVICE_SIZE];

	memory_budget(options, NULL, &budget);
	memory_advice(&budget, advice);
	printf("The configuration is valid.\n");
	for (unsigned table = 0; table < TABLE_COUNT; table++)
		printf("%s: %zu of %zu rules, %.1f MB\n", table_name(table), rules[table],
		       options->capacity[table], megabytes(budget.rules.table[table]));
	printf("packet buffers: about %.0f MB\n", megabytes(budget.buffer_bytes));
	printf("rewrites, counters and timeouts: up to %.0f MB of ordinary memory, as rules ask\n",
	       megabytes(budget.rules.on_demand));
	printf("memory needed: %zu MB; %s\n", budget.total_mb, advice);
}

int
config_check_run(const struct options *options)
{
	uint64_t ports = eal_outline(options).port_mask;
	size_t rules[TABLE_COUNT];
	struct text_error error;
	gid_t group;

	if (port_check_miss(&options->miss, ports ?: UINT64_MAX, &error) != 0 ||
	    listener_find_group(options->socket_group, &group, &error) != 0 ||
	    memory_check(options, &error) != 0 ||
	    control_plane_check(options, ports, rules, &error) != 0) {
		LOG(ERR, "%s", error.message);
		return EXIT_FAILURE;
	}
	print_needs(options, rules);
	if (ports == 0)
		printf("Port numbers were not checked: name the ports with -p or a map.\n");
	return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
