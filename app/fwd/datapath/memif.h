/* SPDX-License-Identifier: BSD-3-Clause */
/* Lets net_memif's peers come and go, which the driver alone does not. */
#ifndef FWD_DATAPATH_MEMIF_H
#define FWD_DATAPATH_MEMIF_H

#include "fwd/datapath/datapath.h"

/* Such a port is started by memif_care_start(), whenever its server is there. */
bool memif_is_client(const struct port *port);

/* Before the workers start. Does nothing if no port is memif. */
int memif_care_start(struct datapath *datapath, struct rte_rcu_qsbr *rcu, struct text_error *error);

/* After the workers have stopped. */
void memif_care_stop(struct datapath *datapath);

#endif
