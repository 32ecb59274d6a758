/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * SIGHUP: a thread that reads the --rules files again, with the effect that a restart has on their
 * rules. It is a client of the control lcore, like the socket.
 */
#ifndef FWD_STARTUP_RELOAD_H
#define FWD_STARTUP_RELOAD_H

#include <semaphore.h>

#include "fwd/ports/port_naming.h"
#include "fwd/startup/match_list.h"
#include "fwd/state/state.h"

struct reload {
	const struct options *options;
	struct port_set *ports;
	struct control *control;
	struct state *state; /* NULL without --state */
	FILE *matches; /* without --state: of the files as they were last read */
	uint64_t digest; /* with it: of those files */

	sem_t *asked;
	pthread_t thread;
	bool started;
	atomic_bool stopping;
};

/* The members before `asked` must be set. Each post of that semaphore asks for a reload. */
int reload_start(struct reload *reload, sem_t *asked, struct text_error *error);

/* Lets a reload that has begun finish. Repeat it, serving requests, until it returns true. */
bool reload_wind_down(struct reload *reload);

#endif
