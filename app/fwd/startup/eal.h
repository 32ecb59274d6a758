/* SPDX-License-Identifier: BSD-3-Clause */
/* DPDK's environment layer: starting it, and what its options tell without starting it. */
#ifndef FWD_STARTUP_EAL_H
#define FWD_STARTUP_EAL_H

#include "fwd/config/options.h"

#define EAL_DID_NOT_START "DPDK did not start: the lines above say why"

struct eal_outline {
	uint64_t port_mask; /* 0 if it depends on the machine's devices */
	unsigned workers;
	bool hugepages;
};

/* A reading of the common options, for --check and for advice when the EAL does not start. */
struct eal_outline eal_outline(const struct options *options);

/* Returns 0, or a negative errno: -EINVAL for wrong options. */
int eal_start(const struct options *options);
void eal_stop(void);

#endif
