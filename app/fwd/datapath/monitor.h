/* SPDX-License-Identifier: BSD-3-Clause */
/* A thread that explains drops in the log, and notices when traffic has ended. */
#ifndef FWD_DATAPATH_MONITOR_H
#define FWD_DATAPATH_MONITOR_H

#include "fwd/datapath/datapath.h"

struct monitor;

/* With --exit-on-idle, it calls `on_idle` once no packet has come for that long. */
int monitor_start(struct monitor **out, struct datapath *datapath, void (*on_idle)(void),
		  struct text_error *error);

/* Before datapath_stop(). NULL is allowed. */
void monitor_stop(struct monitor *monitor);

#endif
