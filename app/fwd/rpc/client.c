/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Back-pressure runs from the end to the start: unsent replies stop calls from starting, waiting
 * calls stop lines from being parsed, and an unparsed line stops the socket from being read.
 */
#include "fwd/rpc/client.h"

#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "fwd/datapath/datapath.h"
#include "fwd/ports/port_naming.h"
#include "fwd/rpc/message.h"
#include "fwd/rpc/methods.h"

#define READ_BYTES (128 << 10)
#define UNSENT_BYTES_PAUSE (256 << 10)
#define CALL_BYTES_PAUSE (4 << 20)
#define STARTED_CALLS_PAUSE 256

/* What is in flight cannot be freed by disconnecting anybody, so it gets a share of the limit. */
#define BYTES_IN_FLIGHT_PAUSE (LIMIT_BUFFERED_BYTES / 4)
#define SMALL_CALL_BYTES (16 << 10)

/* Far less, because a batch can make a call of every two bytes. */
#define SMALL_INPUT_BYTES 512

/* More, so that changes that wait for the disk do not hold listings up. */
#define BYTES_IN_FLIGHT_LIST_PAUSE (2 * BYTES_IN_FLIGHT_PAUSE)

/* Every client may always have one request in flight. They share what is left of the ring. */
#define SHARED_IN_FLIGHT (CONTROL_MAX_IN_FLIGHT - LIMIT_CLIENTS)

_Static_assert(CONTROL_MAX_IN_FLIGHT < INJECTIONS_MAX, "the injector has room for every call");

struct client *
client_new(struct hub *hub, int fd)
{
	struct client *client = calloc(1, sizeof(*client));

	if (client != NULL) {
		client->hub = hub;
		client->fd = fd;
		STAILQ_INIT(&client->started);
		STAILQ_INIT(&client->waiting);
	}
	return client;
}

static void
free_first(struct client *client, struct call_queue *calls)
{
	struct call *call = STAILQ_FIRST(calls);

	STAILQ_REMOVE_HEAD(calls, link);
	client->call_bytes -= call->bytes;
	call_free(call);
}

void
client_stop_reading(struct client *client)
{
	client->input_ended = true;
	client->searched = 0;
	buffer_clear(&client->input);
}

/* Those behind a change would otherwise be kept for as long as the disk takes over it. */
static void
free_finished(struct client *client)
{
	for (unsigned left = client->started_count; left != 0; left--) {
		struct call *call = STAILQ_FIRST(&client->started);

		if (call->finished) {
			free_first(client, &client->started);
			client->started_count--;
		} else {
			STAILQ_REMOVE_HEAD(&client->started, link);
			STAILQ_INSERT_TAIL(&client->started, call, link);
		}
	}
}

/* The rule.top that the control lcore is serving for it, and that it still wants; or NULL. */
static struct top_request *
awaited_top(const struct client *client)
{
	struct call *call = STAILQ_FIRST(&client->started);

	return call != NULL && !call->finished && call->request.op == OP_TOP &&
			       !call->request.top.unwanted
		       ? &call->request.top
		       : NULL;
}

void
client_note_hangup(struct client *client)
{
	struct top_request *top = awaited_top(client);

	publisher_subscribe(&client->hub->publisher, &client->subscription, 0);
	if (top != NULL) {
		top->unwanted = true;
		control_wake(client->hub->sources->control);
	}
}

void
client_abandon(struct client *client)
{
	client_note_hangup(client);
	shutdown(client->fd, SHUT_RDWR);
	client_stop_reading(client);
	client->abandoned = client->deaf = true;
	buffer_clear(&client->replies.text);
	while (!STAILQ_EMPTY(&client->waiting))
		free_first(client, &client->waiting);
	free_finished(client);
}

void
client_free(struct client *client)
{
	client_abandon(client);
	close(client->fd);
	free(client);
}

size_t
client_bytes_held(const struct client *client)
{
	return client->input.size + client->replies.text.size +
	       subscription_bytes(&client->subscription) + client->call_bytes;
}

bool
client_is_bulky(const struct client *client)
{
	return buffer_length(&client->input) > SMALL_INPUT_BYTES ||
	       client->call_bytes > SMALL_CALL_BYTES;
}

void
client_receive(struct client *client)
{
	char *room = client->input_ended ? NULL : buffer_reserve(&client->input, READ_BYTES);
	ssize_t count = room != NULL ? recv(client->fd, room, READ_BYTES, 0) : 0;

	if (count > 0) {
		client->input.end += count;
	} else if (room != NULL && (count == 0 || (errno != EAGAIN && errno != EINTR))) {
		/* The last line needs no newline of its own. */
		client->input_ended = true;
		buffer_add_text(&client->input, "\n");
	}
}

static int
refuse_long_line(struct call_queue *calls)
{
	struct text_error error;

	text_error_set(&error, "message_too_long", NULL,
		       "a line may have at most %d bytes; send several", LIMIT_MESSAGE_BYTES);
	return message_refuse(calls, RPC_INVALID_REQUEST, &error);
}

static const struct port_names *
present_names(struct hub *hub)
{
	uint32_t renames = port_set_renames(hub->sources->ports);

	if (hub->names.mask == 0 || renames != hub->renames)
		port_set_read_names(hub->sources->ports, &hub->names);
	hub->renames = renames;
	return &hub->names;
}

/* With no call waiting, turns the next line into calls. Returns false if there is none yet. */
static bool
read_line(struct client *client)
{
	size_t length = buffer_length(&client->input);

	if (client->searched == length)
		return false;

	const char *text = buffer_data(&client->input);
	const char *newline = memchr(text + client->searched, '\n', length - client->searched);
	struct span line = {text, newline != NULL ? (size_t)(newline - text) : length};
	struct call *call;
	int result = 0;

	if (newline == NULL && !client->skipping && length <= LIMIT_MESSAGE_BYTES) {
		client->searched = length;
		return false;
	}
	if (!client->skipping)
		result = line.length > LIMIT_MESSAGE_BYTES
				 ? refuse_long_line(&client->waiting)
				 : message_read(line, present_names(client->hub), &client->waiting);
	client->hub->sources->socket[SOCKET_MESSAGES] += !STAILQ_EMPTY(&client->waiting);
	client->skipping = newline == NULL;
	client->searched = 0;
	buffer_take(&client->input, line.length + (newline != NULL));
	STAILQ_FOREACH(call, &client->waiting, link)
		client->call_bytes += call->bytes;
	if (result != 0)
		client_abandon(client);
	return true;
}

static void
hand_back(struct request *request)
{
	const struct client *client = request->owner;

	mailbox_post(&client->hub->finished, request);
}

struct client *
client_take_back(struct request *request)
{
	struct client *client = request->owner;
	struct call *call = (struct call *)request;

	call->finished = true;
	client->hub->bytes_in_flight -= call->bytes;
	client->bytes_in_flight -= call->bytes;
	/* These come only four at a time, so they were not counted while they waited. */
	if (request->op == OP_TOP && request->top.interval_ms != 0) {
		call->bytes += request->top.count * sizeof(*request->top.rows);
		client->call_bytes += request->top.count * sizeof(*request->top.rows);
	}
	client->hub->sends_in_flight -= request->op == OP_SEND;
	client->hub->in_flight--;
	client->in_flight--;
	/* A cancelled change is the one kind that comes back with another op. */
	client->changes_in_flight -= request_changes_rules(request) || request->op == OP_CANCEL;
	return client;
}

bool
client_awaits_room(struct client *client)
{
	const struct call *call = STAILQ_FIRST(&client->waiting);

	if (call == NULL || call->finished)
		return false;
	if (call->request.op == OP_SUBSCRIBE)
		return client->in_flight == 0 &&
		       publisher_delays_change(&client->hub->publisher, &client->subscription,
					       call->params.events);
	if (call->request.op == OP_LIST || call->request.op == OP_TOP)
		return client->hub->bytes_in_flight >= BYTES_IN_FLIGHT_LIST_PAUSE;
	return call->bytes > SMALL_CALL_BYTES &&
	       client->hub->bytes_in_flight >= BYTES_IN_FLIGHT_PAUSE;
}

static bool
may_start(struct client *client, const struct call *call)
{
	const struct call *oldest = STAILQ_FIRST(&client->started);

	if (buffer_length(&client->replies.text) >= UNSENT_BYTES_PAUSE ||
	    client->started_count >= STARTED_CALLS_PAUSE || client_awaits_room(client))
		return false;
	if (call->finished || client->in_flight == 0)
		return true;
	if (client->hub->in_flight >= SHARED_IN_FLIGHT || call->request.op == OP_LIST ||
	    call->request.op == OP_SUBSCRIBE || call->request.op == OP_SET_MEMBER ||
	    request_takes_long(&call->request) ||
	    (oldest != NULL && request_takes_long(&oldest->request)))
		return false;
	/* A read would overtake the changes that are on their way to the disk. */
	return request_changes_rules(&call->request) || client->changes_in_flight == 0;
}

static void
start(struct client *client, struct call *call)
{
	bool changes = request_changes_rules(&call->request);

	STAILQ_REMOVE_HEAD(&client->waiting, link);
	STAILQ_INSERT_TAIL(&client->started, call, link);
	client->started_count++;
	if (!call->finished && call->request.op == OP_SUBSCRIBE) {
		publisher_subscribe(&client->hub->publisher, &client->subscription,
				    call->params.events);
		call->finished = true;
	}
	if (request_only_reads(&call->request) && (client->deaf || !call->wants_reply))
		call->finished = true;
	if (call->finished)
		return;

	size_t bytes = call->bytes;

	if (!method_prepare(call, client->hub->sources))
		return;
	client->call_bytes += call->bytes - bytes;
	client->hub->in_flight++;
	client->in_flight++;
	client->hub->bytes_in_flight += call->bytes;
	client->bytes_in_flight += call->bytes;
	client->changes_in_flight += changes;
	call->request.done = hand_back;
	call->request.owner = client;
	client->hub->sends_in_flight += call->request.op == OP_SEND;
	if (call->request.op == OP_SEND)
		injector_ask(&client->hub->sources->datapath->injector, &call->injection);
	else
		control_submit(client->hub->sources->control, &call->request);
}

/* Takes one step, and returns false if none can be taken. */
static bool
step(struct client *client)
{
	struct sources *sources = client->hub->sources;
	struct call *oldest = STAILQ_FIRST(&client->started),
		    *next = STAILQ_FIRST(&client->waiting);

	if (oldest != NULL && oldest->finished) {
		if (!client->deaf)
			reply_write(&client->replies, oldest);
		sources->socket[SOCKET_ERRORS] += oldest->code != 0;
		client->started_count--;
		free_first(client, &client->started);
		return true;
	}
	if (next == NULL)
		return client->call_bytes < CALL_BYTES_PAUSE && read_line(client);
	if (!may_start(client, next))
		return false;
	start(client, next);
	return true;
}

/* Returns whether that left fewer bytes to send. */
static bool
send_replies(struct client *client)
{
	struct event_log *log = &client->hub->publisher.log;
	struct buffer *text = &client->replies.text;

	/* One at a time, so that replies and events take turns. */
	if (client->notification_end == 0 && !client->replies.batch_open && !client->deaf &&
	    subscription_has_news(&client->subscription, log)) {
		subscription_notify(&client->subscription, log, text);
		client->notification_end = buffer_length(text);
	}
	if (text->failed || client->input.failed || client->subscription.failed)
		client_abandon(client);
	if (buffer_length(text) == 0)
		return false;

	ssize_t count = send(client->fd, buffer_data(text), buffer_length(text), MSG_NOSIGNAL);

	if (count < 0 && (errno == EAGAIN || errno == EINTR))
		return false;
	client->deaf = count < 0;
	client->notification_end -= RTE_MIN(client->notification_end, (size_t)count);
	buffer_take(text, client->deaf ? buffer_length(text) : (size_t)count);
	return true;
}

uint32_t
client_advance(struct client *client)
{
	do {
		while (step(client))
			continue;
	} while (send_replies(client));

	bool unsent = buffer_length(&client->replies.text) != 0;
	bool wants_line = !client->input_ended && client->searched == buffer_length(&client->input);

	if (client->deaf)
		client_note_hangup(client);
	if (!unsent)
		buffer_clear(&client->replies.text);
	if (buffer_length(&client->input) == 0)
		buffer_clear(&client->input);
	/* One that has only stopped writing is served until it hangs up. */
	return (wants_line ? EPOLLIN : 0) | (unsent ? EPOLLOUT : 0) |
	       (client->subscription.wanted != 0 || awaited_top(client) != NULL ? EPOLLHUP : 0);
}
