/* SPDX-License-Identifier: BSD-3-Clause */
/* The parts of struct state, for this folder only. Once started, the journal thread owns them. */
#ifndef FWD_STATE_JOURNAL_H
#define FWD_STATE_JOURNAL_H

#include <semaphore.h>

#include "fwd/state/restore.h"
#include "fwd/state/snapshot.h"
#include "fwd/state/state.h"
#include "fwd/state/state_files.h"

struct compaction {
	pthread_t thread;
	struct snapshot snapshot;
	int result;
	atomic_bool running; /* until the thread has been joined */
	atomic_bool finished;
	atomic_bool forbidden;
	uint64_t replaced_bytes; /* of the journals that the snapshot makes needless */
	uint64_t replaced_weight;
	int64_t next_check_us; /* 0: none is planned */
	uint64_t weight_before; /* when that check was planned */
	size_t rules_before;
};

/* What state_take_rule_files() asks of the journal thread. */
struct digest_change {
	_Atomic uint64_t rule_files; /* 0 while there is none */
	int result;
	sem_t done;
};

struct state {
	const char *path;
	int folder;
	struct store *store;
	struct control *control;
	struct contents contents;
	struct capacities capacities; /* the resizing thread's */
	struct port_roster roster;
	bool outdated; /* the snapshot has another roster, or an older format */
	bool renumbered; /* the ports have other numbers, so no change may be added to its journals
			  */
	struct journal_tail tail;
	struct appender journal;
	struct buffer unwritten; /* frames of what has happened although its write failed */
	uint64_t failed_round; /* of the last change that could not be written */
	int failure; /* its errno */
	struct compaction compaction;
	struct digest_change digest_change;
	struct mailbox inbox;
	pthread_t thread;
	bool started;
	atomic_bool stopping;
	_Atomic uint64_t count[STATE_COUNTER_COUNT];
};

void *journal_run(void *state);

/* Goes on in a new file, whose header has this digest, or 0 if it is unchanged. */
int journal_switch(struct state *state, uint64_t rule_files);

/* Starts or ends a compaction if it is time. Returns the milliseconds to the next call, or -1. */
int compaction_poll(struct state *state);

#endif
