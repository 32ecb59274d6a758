/* SPDX-License-Identifier: BSD-3-Clause */
/* What a follower tells etcd of its box: that it is live, and how far it has come. */
#ifndef SYNC_HEARTBEAT_H
#define SYNC_HEARTBEAT_H

#include <limits.h>

#include "sync/fleet.h"

struct report {
	int64_t revision; /* every change up to this is applied or refused; 0 while it is not known
			   */
	int64_t keys; /* that etcd had then */
	int64_t refused; /* rules */
	int64_t refused_revision; /* the newest of theirs */
	int64_t kept; /* rules that etcd lacks, and that stay because it was never written */
	char error[TEXT_MESSAGE_SIZE];
};

struct heartbeat {
	struct fleet *fleet;
	char name[HOST_NAME_MAX + sizeof("~12345678")];
	int64_t lease; /* or 0 */
	bool claimed; /* the live key has been on that lease */
	char *published; /* the last report that etcd took */
	int64_t published_revision;
	int64_t cluster;
	int64_t revision_seen;
};

/* etcd has lost history: it was restored from a backup, or is another cluster. */
#define HEARTBEAT_REWOUND (-ESPIPE)

/* Keeps the box live for a few seconds more, and so checks that etcd is there. */
int heartbeat_renew(struct heartbeat *heartbeat);

/* Does nothing if etcd has this report already. */
int heartbeat_publish(struct heartbeat *heartbeat, const struct report *report);

/* The box is down from now on, if etcd can be told, and otherwise when its lease ends. */
void heartbeat_leave(struct heartbeat *heartbeat);

#endif
