/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts the EAL with the packet capture service, and reads its options. */
#include "fwd/startup/eal.h"

#include <stdlib.h>
#include <unistd.h>

#include <rte_bus.h>
#include <rte_devargs.h>
#include <rte_eal.h>
#include <rte_errno.h>

#include "compat/dpdk_compat.h"
#include "fwd/log/log.h"
#include "fwd/ports/dumpcap.h"
#include "fwd/ports/port_set.h"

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
	return strncmp(vdev, "net_", strlen("net_")) == 0 &&
	       strncmp(vdev, "net_bonding", strlen("net_bonding")) != 0 &&
	       strstr(vdev, "nodeaction") == NULL;
}

struct eal_outline
eal_outline(const struct options *options)
{
	const struct string_list *words = &options->eal;
	struct eal_outline outline = {.port_mask = options->port_mask, .hugepages = true};
	unsigned lcores = sysconf(_SC_NPROCESSORS_ONLN), ports = 0;
	bool no_pci = false, countable = true;

	for (size_t i = 1; i < words->count; i++) {
		no_pci |= strcmp(words->items[i], "--no-pci") == 0;
		outline.hugepages &= strcmp(words->items[i], "--no-huge") != 0;

		const char *list = value_of(words, i, "-l") ?: value_of(words, i, "--lcores");
		const char *mask = value_of(words, i, "-c");
		const char *vdev = value_of(words, i, "--vdev");

		if (list != NULL)
			lcores = count_lcores(list);
		if (mask != NULL)
			lcores = __builtin_popcountll(strtoull(mask, NULL, 16));
		if (vdev != NULL)
			countable &= is_one_port(vdev) && ++ports < OPTIONS_MAX_PORTS;
	}
	if (outline.port_mask == 0 && no_pci && countable)
		outline.port_mask = RTE_BIT64(ports) - 1;
	outline.workers = lcores > 1 ? lcores - 1 : 1;
	return outline;
}

static bool
is_probed(const struct rte_devargs *devargs)
{
	struct rte_dev_iterator iterator;
	struct rte_device *device;
	char bus[RTE_DEV_NAME_MAX_LEN];
	bool probed = false;

	snprintf(bus, sizeof(bus), "bus=%s", rte_bus_name(devargs->bus));
	rte_errno = 0; /* which the next call returns even when it succeeds */
	if (rte_dev_iterator_init(&iterator, bus) != 0)
		return true; /* a bus that cannot be searched gets the benefit of the doubt */
	while ((device = rte_dev_iterator_next(&iterator)) != NULL)
		probed |= rte_dev_devargs(device) == devargs && rte_dev_is_probed(device);
	return probed;
}

/* What the EAL lets pass, but the forwarder must not. */
static int
check_started(size_t used, size_t count)
{
	struct rte_devargs *devargs;

	if (used + 1 < count) {
		LOG(ERR, "'%s' is not an EAL option; the forwarder's own options go after --",
		    arguments[used + 1]);
		return -EINVAL;
	}
	if (rte_eal_process_type() != RTE_PROC_PRIMARY) {
		LOG(ERR, "the forwarder must be a primary process: give it its own --file-prefix");
		return -EINVAL;
	}
	/* The later ports would move up by one, and get the missing one's packets. */
	RTE_EAL_DEVARGS_FOREACH(NULL, devargs) {
		if (devargs->policy != RTE_DEV_BLOCKED && !is_probed(devargs)) {
			LOG(ERR,
			    "device %s is missing, is not bound to a DPDK driver, or failed to open",
			    devargs->name);
			return -ENODEV;
		}
	}
	return 0;
}

static int
report_wrong_usage(void)
{
	LOG(ERR, EAL_DID_NOT_START);
	return EXIT_USAGE;
}

int
eal_start(const struct options *options)
{
	size_t count = options->eal.count;

	arguments = calloc(count + 1, sizeof(*arguments));
	if (arguments == NULL)
		return -ENOMEM;
	for (size_t i = 0; i < count; i++) {
		arguments[i] = options->eal.items[i];
		driver_before_open(value_of(&options->eal, i, "--vdev") ?: "");
	}

	int used = dpdk_eal_init((int)count, arguments, report_wrong_usage);

	if (used < 0)
		return rte_errno != 0 ? -rte_errno : -EIO;

	int status = check_started(used, count);

	if (status != 0)
		eal_stop();
	else
		dumpcap_allow();
	return status;
}

void
eal_stop(void)
{
	dumpcap_forbid();
	port_set_close_rest();
	rte_eal_cleanup();
	free(arguments);
	arguments = NULL;
}
