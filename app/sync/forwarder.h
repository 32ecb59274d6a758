/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The forwarder that a follower serves. Keys from etcd are taken in one by one, and then applied
 * together. A rule that it refuses is remembered and tried again, and is no failure here.
 */
#ifndef SYNC_FORWARDER_H
#define SYNC_FORWARDER_H

#include "sync/changes.h"
#include "sync/fleet.h"

struct forwarder {
	struct fleet *fleet;
	struct client *client;
	struct port_names ports;
	struct changes changes;

	/* Called often during long work. */
	void (*meanwhile)(void *context);
	void *context;

	json_t *refusals; /* by match: the revision, the value or null for a delete, and the
			     standing */
	int64_t newest_refusal; /* a revision */
	struct text_error newest_cause;
	unsigned causes_to_log;
	bool has_freed_room; /* since the last retry */
	uint64_t kept; /* rules that the last forwarder_compare() would have deleted with `whole` */
	uint64_t added, deleted; /* by the last forwarder_apply() */
};

/* Connects if need be, and learns the ports. After any failure of the forwarder, it hangs up. */
int forwarder_greet(struct forwarder *forwarder);

/* Fails if the forwarder has hung up. */
int forwarder_check(struct forwarder *forwarder);

/* STANDING_NEW is for a match that the forwarder does not have, unless forwarder_compare() finds
 * it. */
int forwarder_take(struct forwarder *forwarder, const struct entry *entry, enum standing standing);

/* Leaves out what the forwarder has already, and with `whole` deletes what was not taken in. */
int forwarder_compare(struct forwarder *forwarder, bool whole);

int forwarder_apply(struct forwarder *forwarder);

/* Sends the refused rules again. No other change may be waiting. */
int forwarder_retry_refusals(struct forwarder *forwarder);

void forwarder_forget_refusals(struct forwarder *forwarder);
void forwarder_free(struct forwarder *forwarder);

#endif
