/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides which worker polls which receive queue. */
#ifndef FWD_DATAPATH_ASSIGN_H
#define FWD_DATAPATH_ASSIGN_H

#include "fwd/datapath/datapath.h"

/* Makes a worker for each lcore but the main one, and shares out the planned ports' queues. */
int assign_workers(struct datapath *datapath, struct text_error *error);

#endif
