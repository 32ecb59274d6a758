/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The control lcore's way to the journal. What the journal's mailbox has no room for waits here, in
 * order, so a stalled disk never holds the control lcore up.
 */
#ifndef FWD_CONTROL_OUTBOX_H
#define FWD_CONTROL_OUTBOX_H

#include "fwd/control/mailbox.h"

struct outbox {
	struct mailbox *journal; /* NULL if there is none */
	struct request_queue waiting; /* empty unless `sent` is at its limit */
	unsigned sent; /* and not yet back */
};

void outbox_init(struct outbox *outbox, struct mailbox *journal);
void outbox_send(struct outbox *outbox, struct request *request);

/* For each request that the journal has given back. */
void outbox_note_return(struct outbox *outbox);

#endif
