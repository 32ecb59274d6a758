/* SPDX-License-Identifier: BSD-3-Clause */
/* The parts of struct state, for this folder only. Once started, the journal thread owns them. */
#ifndef FWD_STATE_JOURNAL_H
#define FWD_STATE_JOURNAL_H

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
	atomic_bool failing; /* the last attempt did not succeed */
	_Atomic uint64_t rule_files_wanted; /* the digest that the next snapshot is to have */
	_Atomic uint64_t rule_files_stored;
	int64_t next_check_us; /* 0: none is planned */
	uint64_t weight_before; /* when that check was planned */
};

struct state {
	const char *path;
	int folder;
	struct store *store;
	struct control *control;
	struct contents contents;
	struct journal_tail tail;
	struct appender journal;
	struct buffer unwritten; /* frames of what has happened although its write failed */
	struct compaction compaction;
	struct mailbox inbox;
	pthread_t thread;
	bool started;
	atomic_bool stopping;
	_Atomic uint64_t count[STATE_COUNTER_COUNT];
};

static inline bool
compaction_owes_digest(const struct compaction *compaction)
{
	return compaction->rule_files_wanted != compaction->rule_files_stored;
}

void *journal_run(void *state);

/* Starts or ends a compaction if it is time. Returns the milliseconds to the next call, or -1. */
int compaction_poll(struct state *state);

/* Notes that the snapshot has replaced everything before the last journal. */
void contents_take_snapshot(struct contents *contents, const struct snapshot *snapshot);

#endif
