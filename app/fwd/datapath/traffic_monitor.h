/* SPDX-License-Identifier: BSD-3-Clause */
/* A thread that explains drops in the log, and notices when traffic has ended. */
#ifndef FWD_DATAPATH_TRAFFIC_MONITOR_H
#define FWD_DATAPATH_TRAFFIC_MONITOR_H

#include "fwd/datapath/datapath.h"

struct traffic_monitor;

/* With --exit-on-idle, it calls `on_idle` once no packet has come for that long. */
int traffic_monitor_start(struct traffic_monitor **out, struct datapath *datapath,
			  void (*on_idle)(void), struct text_error *error);

/* Before datapath_stop(). NULL is allowed. */
void traffic_monitor_stop(struct traffic_monitor *monitor);

#endif
