/* SPDX-License-Identifier: BSD-3-Clause */
/* --check: says whether a start would accept the options and the rule files. */
#ifndef FWD_STARTUP_CONFIG_CHECK_H
#define FWD_STARTUP_CONFIG_CHECK_H

#include "fwd/config/options.h"

/* Starts no EAL and needs no privilege. Returns the status to exit with. */
int config_check_run(struct options *options);

#endif
