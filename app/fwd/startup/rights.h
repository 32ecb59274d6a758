/* SPDX-License-Identifier: BSD-3-Clause */
/* After a start that failed: logs the capabilities and limits that its devices need and lack. */
#ifndef FWD_STARTUP_RIGHTS_H
#define FWD_STARTUP_RIGHTS_H

#include "fwd/config/options.h"

void rights_explain(const struct options *options);

#endif
