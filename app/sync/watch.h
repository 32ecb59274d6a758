/* SPDX-License-Identifier: BSD-3-Clause */
/* The stream of changes to a fleet's rules. */
#ifndef SYNC_WATCH_H
#define SYNC_WATCH_H

#include "sync/fleet.h"

/* etcd no longer has the changes that were asked for. */
#define WATCH_COMPACTED (-ESTALE)

struct watch {
	struct fleet *fleet;
	int64_t after; /* the revision */
	unsigned member;
	CURLM *multi;
	CURL *curl;
	struct buffer received;
	size_t searched; /* for buffer_take_line() */
	bool created;
	bool mid_revision; /* more changes of the last revision that was visited are yet to come */
};

/* For the changes after a revision. Call watch_close() after a failure too. */
int watch_open(struct watch *watch, struct fleet *fleet, int64_t after);
void watch_close(struct watch *watch);

/* Waits until etcd sends something, `other_fd` can be read, or the time is up. */
void watch_wait(struct watch *watch, int other_fd, int timeout_ms);

/* Visits the changes that have come, in order. After a failure the watch is of no use. */
int watch_take(struct watch *watch, entry_visit_fn *visit, void *context);

#endif
