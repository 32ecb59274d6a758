/* SPDX-License-Identifier: BSD-3-Clause */
/* --state: keeps the rules in a directory, with threads of its own for all disk work. */
#ifndef FWD_STATE_STATE_H
#define FWD_STATE_STATE_H

#include "fwd/control/control.h"
#include "fwd/ports/port_identity.h"

enum state_counter {
	STATE_JOURNAL_BYTES,
	STATE_SNAPSHOT_BYTES,
	STATE_RECORDS,
	STATE_COMMITS,
	STATE_FAILURES,
	STATE_COMPACTIONS,
	STATE_COUNTER_COUNT,
};

extern const char *const state_counter_names[STATE_COUNTER_COUNT];

struct state;

/* Locks the directory and reads its rules into the store, each for its own device. It changes no
 * file. */
int state_open(struct state **out, const char *path, struct store *store,
	       const struct port_roster *ports, struct text_error *error);

/*
 * For --check: reads the rules as state_open() would, but takes no lock, and takes the ports to be
 * those that were stored. `ports` comes with the present groups, and leaves with the stored ports.
 * It gives the digest too. -EAGAIN: a running forwarder may have changed the files meanwhile, so
 * try again with a new store.
 */
int state_peek(const char *path, struct store *store, struct port_roster *ports,
	       uint64_t *rule_files, struct text_error *error);

/* The digest of the rule files that the stored rules have taken in, or 0. */
uint64_t state_rule_files(const struct state *state);

/* Stores the rules as they are now, with a new digest. For the time before state_start(). */
int state_save(struct state *state, uint64_t rule_files, struct text_error *error);

/* Repairs a torn tail, and from now on writes the changes that `control` admits. */
int state_start(struct state *state, struct control *control, struct text_error *error);

/*
 * Stores another digest, which is not 0, and waits for the disk. One thread, after state_start().
 */
int state_take_rule_files(struct state *state, uint64_t rule_files, struct text_error *error);

/* Any thread. */
void state_read_counters(const struct state *state, uint64_t out[STATE_COUNTER_COUNT]);

/* Gives up compacting. Repeat it, serving requests, until it returns true. */
bool state_wind_down(struct state *state);

/* NULL is allowed. */
void state_close(struct state *state);

#endif
