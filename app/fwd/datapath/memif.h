/* SPDX-License-Identifier: BSD-3-Clause */
/* Lets net_memif's peers come and go, which the driver alone does not. */
#ifndef FWD_DATAPATH_MEMIF_H
#define FWD_DATAPATH_MEMIF_H

#include "fwd/datapath/datapath.h"

bool memif_drives(uint16_t port_id);

/* Such a port is started by memif_care_start(), whenever its server is there. */
bool memif_is_client(const struct port *port);

/* Before the workers start, and after they have stopped. They do nothing if no port is memif. */
int memif_care_start(struct datapath *datapath, struct text_error *error);
void memif_care_stop(void);

/*
 * Closes every memif port, in use or not. It ends the EAL's interrupt thread, so it is the last
 * thing before rte_eal_cleanup().
 */
void memif_close_all(void);

#endif
