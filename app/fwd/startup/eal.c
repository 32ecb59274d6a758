/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts the EAL with the packet capture service, and reads its options. */
#include "fwd/startup/eal.h"

#include <stdlib.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_pdump.h>

#include "fwd/log/log.h"

/* The EAL keeps pointers into its arguments, and reorders them. */
static char **arguments;

/* The value if word `i` is this option, as "-lX", "-l X", "--name=X" or "--name X"; or NULL. */
static const char *
value_of(const struct string_list *words, size_t i, const char *name)
{
	if (strncmp(words->items[i], name, strlen(name)) != 0)
		return NULL;

	const char *rest = words->items[i] + strlen(name);

	if (*rest == '\0')
		return words->items[i + 1];
	if (name[1] != '-')
		return rest;
	return *rest == '=' ? rest + 1 : NULL;
}

/* Counts the lcores in a list such as "0-3,8" or "0@0,(1-2)@(4,5)". */
static unsigned
count_lcores(const char *list)
{
	unsigned count = 0, depth = 0;
	bool in_cpus = false;
	char *end;

	for (const char *c = list; *c != '\0'; c = end) {
		unsigned long first = strtoul(c, &end, 10), last = first;

		if (end == c) {
			depth += (*c == '(') - (*c == ')');
			in_cpus = *c == '@' || (in_cpus && (*c != ',' || depth > 0));
			end++;
			continue;
		}
		if (*end == '-')
			last = strtoul(end + 1, &end, 10);
		if (!in_cpus && last >= first && last < RTE_MAX_LCORE)
			count += last - first + 1;
	}
	return count;
}

/* One NIC, a bond or a switch of representors can make any number of ports. */
static bool
is_one_port(const char *vdev)
{
	return strncmp(vdev, "net_", strlen("net_")) == 0 && strstr(vdev, "nodeaction") == NULL;
}

struct eal_outline
eal_outline(const struct options *options)
{
	const struct string_list *words = &options->eal;
	struct eal_outline outline = {.port_mask = options->port_mask, .hugepages = true};
	unsigned lcores = sysconf(_SC_NPROCESSORS_ONLN), ports = 0;
	bool no_pci = false, countable = true;

	for (size_t i = 1; i < words->count; i++) {
		const char *list = value_of(words, i, "-l") ?: value_of(words, i, "--lcores");
		const char *mask = value_of(words, i, "-c");
		const char *vdev = value_of(words, i, "--vdev");

		if (list != NULL)
			lcores = count_lcores(list);
		if (mask != NULL)
			lcores = __builtin_popcountll(strtoull(mask, NULL, 16));
		if (vdev != NULL)
			countable &= is_one_port(vdev) && ++ports < OPTIONS_MAX_PORTS;
		no_pci |= strcmp(words->items[i], "--no-pci") == 0;
		outline.hugepages &= strcmp(words->items[i], "--no-huge") != 0;
	}
	if (outline.port_mask == 0 && no_pci && countable)
		outline.port_mask = RTE_BIT64(ports) - 1;
	outline.workers = lcores > 1 ? lcores - 1 : 1;
	return outline;
}

int
eal_start(const struct options *options)
{
	size_t count = options->eal.count;

	arguments = calloc(count + 1, sizeof(*arguments));
	if (arguments == NULL)
		return -ENOMEM;
	memcpy(arguments, options->eal.items, count * sizeof(*arguments));

	int used = rte_eal_init((int)count, arguments);

	if (used < 0)
		return rte_errno != 0 ? -rte_errno : -EIO;
	if ((size_t)used + 1 < count) {
		LOG(ERR, "'%s' is not an EAL option; the forwarder's own options go after --",
		    arguments[used + 1]);
		rte_eal_cleanup();
		return -EINVAL;
	}
	if (rte_eal_process_type() != RTE_PROC_PRIMARY) {
		LOG(ERR, "the forwarder must be a primary process: give it its own --file-prefix");
		rte_eal_cleanup();
		return -EINVAL;
	}
	if (rte_pdump_init() != 0)
		LOG(WARNING, "dpdk-dumpcap will not work: %s", rte_strerror(rte_errno));
	return 0;
}

void
eal_stop(void)
{
	rte_pdump_uninit();
	rte_eal_cleanup();
	free(arguments);
	arguments = NULL;
}
