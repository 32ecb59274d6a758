/* SPDX-License-Identifier: BSD-3-Clause */
/* systemd's readiness protocol, which is one datagram and needs no library. */
#ifndef FWD_STARTUP_NOTIFY_H
#define FWD_STARTUP_NOTIFY_H

/* Sends "READY=1" or the like to $NOTIFY_SOCKET, if that is set. */
void notify_service_manager(const char *state);

#endif
