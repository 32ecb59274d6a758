/* SPDX-License-Identifier: BSD-3-Clause */
/* The socket file that a killed process left behind, on which memif and vhost refuse to start. */
#ifndef FWD_DRIVERS_STALE_SOCKET_H
#define FWD_DRIVERS_STALE_SOCKET_H

/* Removes the file only if it is a socket on which nobody listens. */
void stale_socket_remove(const char *path);

#endif
