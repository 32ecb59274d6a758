/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One connection: lines in, calls to the control lcore in their order, replies out. It never
 * blocks.
 */
#ifndef FWD_RPC_CLIENT_H
#define FWD_RPC_CLIENT_H

#include "fwd/rpc/publisher.h"
#include "fwd/rpc/reply.h"

/* What all clients share. */
struct hub {
	struct sources *sources;
	struct mailbox finished; /* requests back from the control lcore */
	unsigned in_flight;
	unsigned sends_in_flight; /* of those; a worker has them */
	size_t bytes_in_flight;
	struct publisher publisher;
	struct port_names names;
	uint32_t renames; /* of the ports, when `names` was read */
};

struct client {
	struct hub *hub;
	int fd;
	struct buffer input;
	size_t searched; /* bytes of the input that hold no newline */
	bool skipping; /* the rest of a line that is too long */
	bool input_ended;
	bool abandoned;
	bool deaf; /* replies can no longer be sent */
	struct replies replies;
	struct subscription subscription;
	size_t notification_end; /* bytes of the replies' text up to the end of the last
				    notification */

	struct call_queue started; /* in flight, or finished behind one that is */
	struct call_queue waiting;
	unsigned started_count;
	unsigned in_flight;
	unsigned changes_in_flight;
	size_t call_bytes;
	size_t bytes_in_flight; /* of those; the control lcore has them, so they cannot be freed */

	/* The server's. */
	uint32_t events;
	size_t bytes_counted;
	bool has_news;
	bool parked; /* it awaits room */
	LIST_ENTRY(client) link;
	STAILQ_ENTRY(client) news_link;
};

/* Takes over `fd`, unless it returns NULL. */
struct client *client_new(struct hub *hub, int fd);

/* Nothing may be in flight. */
void client_free(struct client *client);

/* Reads once, when epoll says that there is something to read. */
void client_receive(struct client *client);

/* For a request from hub->finished or the injector. Returns its client. */
struct client *client_take_back(struct request *request);

/*
 * Goes as far as it can. Returns the epoll events to wait for; if there are none, nothing is in
 * flight and it awaits no room, the client is done.
 */
uint32_t client_advance(struct client *client);

/* Ends what would go on for long, although nobody will read it. */
void client_note_hangup(struct client *client);

/* Takes no more lines, but finishes the calls that it has read. */
void client_stop_reading(struct client *client);

/* Drops everything but what is in flight, and makes the client done as soon as that is back. */
void client_abandon(struct client *client);

/* Whether its next call waits for other clients' large ones to come back, or for events. */
bool client_awaits_room(struct client *client);

/* Whether it has much to parse or to write, so that client_advance() may take long. */
bool client_is_bulky(const struct client *client);

size_t client_bytes_held(const struct client *client);

#endif
