/* SPDX-License-Identifier: BSD-3-Clause */
/* A queue in front of the journal's mailbox. */
#include "fwd/control/outbox.h"

/* A ring keeps one slot empty. */
#define MAX_SENT (MAILBOX_SIZE - 1)

void
outbox_init(struct outbox *outbox, struct mailbox *journal)
{
	*outbox = (struct outbox){.journal = journal};
	STAILQ_INIT(&outbox->waiting);
}

void
outbox_send(struct outbox *outbox, struct request *request)
{
	if (outbox->sent == MAX_SENT) {
		STAILQ_INSERT_TAIL(&outbox->waiting, request, link);
		return;
	}
	outbox->sent++;
	mailbox_post(outbox->journal, request);
}

void
outbox_note_return(struct outbox *outbox)
{
	struct request *next = STAILQ_FIRST(&outbox->waiting);

	outbox->sent--;
	if (next != NULL) {
		STAILQ_REMOVE_HEAD(&outbox->waiting, link);
		outbox_send(outbox, next);
	}
}
