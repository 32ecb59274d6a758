/* SPDX-License-Identifier: BSD-3-Clause */
/* The socket thread. All JSON is read and written here, off the control lcore. */
#ifndef FWD_RPC_SERVER_H
#define FWD_RPC_SERVER_H

#include "fwd/rpc/sources.h"

struct server;

/* `listener` is a listening socket, which must outlive the server like `sources`. */
int server_start(struct server **out, int listener, struct sources *sources);

/*
 * Stops taking requests, and answers those it has. Repeat it, serving requests, until it is true.
 */
bool server_wind_down(struct server *server);

/* After server_wind_down(). NULL is allowed. */
void server_free(struct server *server);

#endif
