/* SPDX-License-Identifier: BSD-3-Clause */
/* Names missing capabilities and limits, because drivers report only that they failed. */
#include "fwd/startup/rights.h"

#include <linux/capability.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rte_bitops.h>

#include "containers/bit_mask.h"
#include "fwd/log/log.h"
#include "fwd/startup/eal_words.h"

static const char *const capability_names[] = {
	[CAP_NET_ADMIN] = "CAP_NET_ADMIN",
	[CAP_NET_RAW] = "CAP_NET_RAW",
	[CAP_SYS_ADMIN] = "CAP_SYS_ADMIN",
};

static uint64_t
capabilities_held(void)
{
	struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
	struct __user_cap_data_struct data[_LINUX_CAPABILITY_U32S_3] = {0};

	if (syscall(SYS_capget, &header, data) != 0)
		return UINT64_MAX;
	return (uint64_t)data[1].effective << 32 | data[0].effective;
}

static rlim_t
lockable_bytes(void)
{
	struct rlimit limit;

	if ((capabilities_held() & RTE_BIT64(CAP_IPC_LOCK)) != 0 ||
	    getrlimit(RLIMIT_MEMLOCK, &limit) != 0)
		return RLIM_INFINITY;
	return limit.rlim_cur;
}

bool
rights_suffice(const struct driver *driver)
{
	return (driver->capabilities & ~capabilities_held()) == 0 &&
	       ((driver->traits & DRIVER_LOCKS_POOL) == 0 || lockable_bytes() == RLIM_INFINITY);
}

void
rights_explain(const struct options *options)
{
	uint64_t held = capabilities_held(), named = 0;
	const char *locker = NULL;

	for (size_t i = 1; i < options->eal.count; i++) {
		const struct driver *driver =
			driver_of_vdev(eal_value(&options->eal, i, "--vdev") ?: "");

		FOR_EACH_BIT(lacking, driver->capabilities & ~held & ~named)
			LOG(ERR,
			    "%s needs %s, which the forwarder lacks: give it that, or run it as root",
			    driver->name, capability_names[lacking]);
		named |= driver->capabilities;
		if (driver->traits & DRIVER_LOCKS_POOL)
			locker = driver->name;
		else if (eal_value(&options->eal, i, "-a")
				 ?: eal_value(&options->eal, i, "--allow"))
			locker = "vfio-pci";
	}
	if (locker != NULL && lockable_bytes() != RLIM_INFINITY)
		LOG(ERR,
		    "%s locks the packet buffers in memory, and the limit on locked memory is %ju KB: raise it with 'ulimit -l unlimited', or give the forwarder CAP_IPC_LOCK",
		    locker, (uintmax_t)lockable_bytes() >> 10);
}
