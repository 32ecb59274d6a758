/* SPDX-License-Identifier: BSD-3-Clause */
/* The thread that takes members of groups out of service and puts them back. */
#ifndef FWD_DATAPATH_MEMBER_MONITOR_H
#define FWD_DATAPATH_MEMBER_MONITOR_H

#include "fwd/datapath/datapath.h"

struct member_monitor;

/* Between the start of the ports and that of the workers. Without groups, *out stays NULL. */
int member_monitor_start(struct member_monitor **out, struct datapath *datapath,
			 struct text_error *error);

/* NULL is allowed. */
void member_monitor_stop(struct member_monitor *monitor);

#endif
