/* SPDX-License-Identifier: BSD-3-Clause */
/* An rte_ring of requests with a bell, so that its one reader can sleep. */
#ifndef FWD_CONTROL_MAILBOX_H
#define FWD_CONTROL_MAILBOX_H

#include <pthread.h>

#include "fwd/control/request.h"

/* The control lcore has fewer requests than this on their way to any one thread: it never waits. */
#define MAILBOX_SIZE 1024

struct mailbox {
	struct rte_ring *ring;
	/* A ring's own producers spin on each other, which is slow when they share a CPU. */
	pthread_mutex_t posting;
	int bell; /* an eventfd */
};

/* mailbox_destroy() may follow a failure, or be given a zeroed mailbox. */
int mailbox_init(struct mailbox *mailbox, const char *name);
void mailbox_destroy(struct mailbox *mailbox);

/* Any thread. If the ring is full it waits: a request is never dropped. */
void mailbox_post(struct mailbox *mailbox, struct request *request);

/* Wakes the reader. Safe in a signal handler. */
void mailbox_ring(struct mailbox *mailbox);

/*
 * Sleeps until the bell has rung or `timeout_ms` is over (-1: never), and resets the bell.
 * Take every request before the next wait.
 */
void mailbox_wait(struct mailbox *mailbox, int timeout_ms);

/* NULL when it is empty. */
struct request *mailbox_take(struct mailbox *mailbox);
unsigned mailbox_depth(const struct mailbox *mailbox);

#endif
