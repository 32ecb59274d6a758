/* SPDX-License-Identifier: BSD-3-Clause */
/* The parts of the forwarder that replies and telemetry tell of. */
#ifndef FWD_RPC_SOURCES_H
#define FWD_RPC_SOURCES_H

#include "fwd/datapath/datapath.h"
#include "fwd/state/state.h"

enum socket_counter {
	SOCKET_CLIENTS,
	SOCKET_BUFFERED_BYTES,
	SOCKET_CONNECTIONS,
	SOCKET_TURNED_AWAY,
	SOCKET_MESSAGES,
	SOCKET_ERRORS,
	SOCKET_SUBSCRIBERS,
	SOCKET_EVENTS,
	SOCKET_EVENTS_LOST,
	SOCKET_COUNTER_COUNT,
};

struct sources {
	const struct options *options;
	struct control *control;
	struct store *store; /* only for its events, and for what never changes */
	struct datapath *datapath;
	struct port_set *ports;
	const struct state *state; /* NULL without --state */

	_Atomic uint64_t socket[SOCKET_COUNTER_COUNT];
};

#endif
