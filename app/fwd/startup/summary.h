/* SPDX-License-Identifier: BSD-3-Clause */
/* The few lines that the forwarder logs when it has started and when it has stopped. */
#ifndef FWD_STARTUP_SUMMARY_H
#define FWD_STARTUP_SUMMARY_H

#include "fwd/datapath/datapath.h"
#include "fwd/startup/control_plane.h"

/* Ports, lcores and tables, with a warning for each that is on the wrong NUMA node. */
void summary_started(const struct datapath *datapath, const struct store *store);

/* After the port monitors have stopped: logs the drops and errors that each driver counted. */
void summary_port_losses(struct datapath *datapath);

/* After datapath_stop(): where every packet and every mbuf went. */
void summary_stopped(const struct datapath *datapath);

#endif
