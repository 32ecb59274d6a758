/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts and stops DPDK's environment layer. */
#ifndef FWD_STARTUP_EAL_H
#define FWD_STARTUP_EAL_H

#include "fwd/config/options.h"

#define EAL_DID_NOT_START "DPDK did not start: the lines above say why"

/* Returns 0, or a negative errno: -EINVAL for wrong options. */
int eal_start(const struct options *options);
void eal_stop(void);

#endif
