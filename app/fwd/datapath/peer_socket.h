/* SPDX-License-Identifier: BSD-3-Clause */
/* The Unix socket on which a memif or vhost port waits for its peer. The driver owns it. */
#ifndef FWD_DATAPATH_PEER_SOCKET_H
#define FWD_DATAPATH_PEER_SOCKET_H

#include <stdbool.h>

/* From a memif device's arguments. */
bool peer_socket_memif_listens(const char *arguments);

/*
 * The drivers refuse to start on the file that a killed process left behind. Takes the value of
 * any --vdev, before the EAL starts.
 */
void peer_socket_remove_stale(const char *vdev);

#endif
