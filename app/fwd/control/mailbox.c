/* SPDX-License-Identifier: BSD-3-Clause */
/* Passes requests between threads. */
#include "fwd/control/mailbox.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "fwd/os/private_ring.h"

#define FULL_POLL_US 100

int
mailbox_init(struct mailbox *mailbox, const char *name)
{
	*mailbox = (struct mailbox){
		.ring = private_ring_new(name, sizeof(void *), MAILBOX_SIZE),
		.posting = PTHREAD_MUTEX_INITIALIZER,
	};
	if (mailbox->ring == NULL)
		return -ENOMEM;
	mailbox->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	return mailbox->bell >= 0 ? 0 : -errno;
}

void
mailbox_destroy(struct mailbox *mailbox)
{
	if (mailbox->ring != NULL && mailbox->bell >= 0)
		close(mailbox->bell);
	free(mailbox->ring);
}

void
mailbox_ring(struct mailbox *mailbox)
{
	int saved_errno = errno;

	eventfd_write(mailbox->bell, 1);
	errno = saved_errno;
}

void
mailbox_post(struct mailbox *mailbox, struct request *request)
{
	pthread_mutex_lock(&mailbox->posting);
	while (rte_ring_sp_enqueue(mailbox->ring, request) != 0)
		usleep(FULL_POLL_US);
	pthread_mutex_unlock(&mailbox->posting);
	mailbox_ring(mailbox);
}

void
mailbox_wait(struct mailbox *mailbox, int timeout_ms)
{
	struct pollfd bell = {.fd = mailbox->bell, .events = POLLIN};
	eventfd_t rings;

	if (timeout_ms == 0 || poll(&bell, 1, timeout_ms) > 0)
		eventfd_read(mailbox->bell, &rings);
}

struct request *
mailbox_take(struct mailbox *mailbox)
{
	void *request;

	return rte_ring_sc_dequeue(mailbox->ring, &request) == 0 ? request : NULL;
}

unsigned
mailbox_depth(const struct mailbox *mailbox)
{
	return rte_ring_count(mailbox->ring);
}
