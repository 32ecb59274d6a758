/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts the EAL with the packet capture service. */
#include "fwd/startup/eal.h"

#include <stdlib.h>

#include <rte_bus.h>
#include <rte_devargs.h>
#include <rte_eal.h>
#include <rte_errno.h>

#include "compat/dpdk_compat.h"
#include "fwd/drivers/device_args.h"
#include "fwd/log/log.h"
#include "fwd/ports/dumpcap.h"
#include "fwd/ports/port_set.h"
#include "fwd/startup/eal_words.h"

/* The EAL keeps pointers into its arguments, and reorders them. */
static char **arguments;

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

/* Refuses a start that the EAL accepts but the forwarder cannot work with. */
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
		const char *vdev = eal_value(&options->eal, i, "--vdev") ?: "";
		const struct driver *driver = driver_of_vdev(vdev);

		arguments[i] = options->eal.items[i];
		if (driver->before_open != NULL)
			driver->before_open(device_arguments(vdev));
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
