/* SPDX-License-Identifier: BSD-3-Clause */
/* The capabilities and limits that drivers need. */
#ifndef FWD_STARTUP_RIGHTS_H
#define FWD_STARTUP_RIGHTS_H

#include "fwd/config/options.h"
#include "fwd/drivers/driver.h"

bool rights_suffice(const struct driver *driver);

/* After a start that failed: logs those that its devices need and the process lacks. */
void rights_explain(const struct options *options);

#endif
