/* SPDX-License-Identifier: BSD-3-Clause */
/* The event loop: admits clients, wakes the ones that can go on, and bounds their memory. */
#include "fwd/rpc/server.h"

#include <malloc.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "fwd/datapath/datapath.h"
#include "fwd/log/log.h"
#include "fwd/os/thread.h"
#include "fwd/rpc/client.h"

#define MAX_EVENTS (LIMIT_CLIENTS + 2) /* with the listener and the mailbox */
#define TURN_ACCEPTS 64

/* How long a turn goes on serving bulky clients. The others are served in every turn. */
#define TURN_BULK_US (2 * US_PER_MS)

/* The kernel doubles it. It is set so that a larger net.core.wmem_default does not apply. */
#define SEND_BUFFER_BYTES (104 << 10)

/* malloc keeps the pages of what is freed, so it is told to return them after this much. */
#define TRIM_BYTES (32 << 20)

/* How long to leave connections waiting when the process has no descriptor to spare. */
#define ACCEPT_PAUSE_MS 100

/* A worker makes no system call, so it cannot say that it has sent a frame. */
#define SEND_POLL_MS 1

/* How long a stop waits for subscribers to take their events. */
#define LAST_EVENTS_US (2 * US_PER_SECOND)

struct server {
	struct hub hub;
	int listener;
	int epoll;
	uint32_t listener_events;
	int64_t accept_again_us;
	LIST_HEAD(, client) clients;
	STAILQ_HEAD(client_queue, client) with_news;
	size_t log_bytes_counted;
	size_t bytes_freed; /* since the last trim */
	pthread_t thread;
	bool any_parked;
	bool started;
	atomic_bool stopping;
	atomic_bool stopped;
};

/* A descriptor that waits for nothing is taken out, or a hang-up would be reported for ever. */
static int
watch(struct server *server, int fd, void *source, uint32_t *current, uint32_t wanted)
{
	struct epoll_event event = {.events = wanted, .data.ptr = source};
	int operation = *current == 0 ? EPOLL_CTL_ADD : wanted == 0 ? EPOLL_CTL_DEL : EPOLL_CTL_MOD;

	if (wanted != *current && epoll_ctl(server->epoll, operation, fd, &event) != 0)
		return -errno;
	*current = wanted;
	return 0;
}

static void
note_news(struct server *server, struct client *client)
{
	if (!client->has_news)
		STAILQ_INSERT_TAIL(&server->with_news, client, news_link);
	client->has_news = true;
}

static void
recount(struct server *server, size_t *counted, size_t bytes)
{
	server->hub.sources->socket[SOCKET_BUFFERED_BYTES] += bytes - *counted;
	server->bytes_freed += *counted - RTE_MIN(*counted, bytes);
	*counted = bytes;
}

static void
count_bytes(struct server *server, struct client *client)
{
	recount(server, &client->bytes_counted, client_bytes_held(client));
}

static void
remove_client(struct server *server, struct client *client)
{
	recount(server, &client->bytes_counted, 0);
	server->hub.sources->socket[SOCKET_CLIENTS]--;
	LIST_REMOVE(client, link);
	client_free(client);
}

static void
advance(struct server *server, struct client *client)
{
	uint32_t events = client_advance(client);

	if (watch(server, client->fd, client, &client->events, events) != 0) {
		client_abandon(client);
		events = 0;
	}
	count_bytes(server, client);
	client->parked = client_awaits_room(client);
	server->any_parked |= client->parked;
	if (events == 0 && client->in_flight == 0 && !client->parked)
		remove_client(server, client);
}

static size_t
bytes_to_gain(const struct client *client)
{
	/* One that has been abandoned gives the rest back with its last request. */
	return client->abandoned ? 0 : client_bytes_held(client) - client->bytes_in_flight;
}

static void
shed_if_over_limit(struct server *server)
{
	recount(server, &server->log_bytes_counted, event_log_bytes(&server->hub.publisher.log));
	while (server->hub.sources->socket[SOCKET_BUFFERED_BYTES] > LIMIT_BUFFERED_BYTES) {
		struct client *client, *largest = NULL;

		LIST_FOREACH(client, &server->clients, link) {
			if (bytes_to_gain(client) > (largest != NULL ? bytes_to_gain(largest) : 0))
				largest = client;
		}
		if (largest == NULL)
			return;
		LOG(WARNING,
		    "clients hold more than %d bytes; disconnecting the one that holds %zu",
		    LIMIT_BUFFERED_BYTES, largest->bytes_counted);
		client_abandon(largest);
		count_bytes(server, largest);
		note_news(server, largest);
	}
	if (server->bytes_freed >= TRIM_BYTES) {
		malloc_trim(0);
		server->bytes_freed = 0;
	}
}

static void
wake_parked(struct server *server)
{
	struct client *client;

	if (!server->any_parked)
		return;
	server->any_parked = false;
	LIST_FOREACH(client, &server->clients, link) {
		if (client->parked)
			note_news(server, client);
	}
}

static void
turn_away(struct server *server, int fd)
{
	struct replies replies = {0};
	struct call call = {.wants_reply = true, .index = NO_INDEX};

	call_reject(&call, RPC_REFUSED, "too_many_clients", NULL,
		    "the forwarder serves at most %d clients at once; close one", LIMIT_CLIENTS);
	LOG(WARNING, "%s", call.error.message);
	reply_write(&replies, &call);
	send(fd, buffer_data(&replies.text), buffer_length(&replies.text), MSG_NOSIGNAL);
	buffer_clear(&replies.text);
	server->hub.sources->socket[SOCKET_TURNED_AWAY]++;
	close(fd);
}

/* Returns whether another may be waiting. */
static bool
accept_client(struct server *server)
{
	_Atomic uint64_t *count = server->hub.sources->socket;
	int fd = accept4(server->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd < 0) {
		if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
			LOG(WARNING, "cannot accept a client: %s", strerror(errno));
			server->accept_again_us = monotonic_us() + ACCEPT_PAUSE_MS * US_PER_MS;
		}
		return false;
	}

	struct client *client =
		count[SOCKET_CLIENTS] < LIMIT_CLIENTS ? client_new(&server->hub, fd) : NULL;

	if (client == NULL) {
		turn_away(server, fd);
		return false;
	}
	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){SEND_BUFFER_BYTES}, sizeof(int));
	count[SOCKET_CLIENTS]++;
	count[SOCKET_CONNECTIONS]++;
	LIST_INSERT_HEAD(&server->clients, client, link);
	note_news(server, client);
	return count[SOCKET_CLIENTS] < LIMIT_CLIENTS;
}

static void
handle_event(struct server *server, const struct epoll_event *event)
{
	struct mailbox *finished = &server->hub.finished;
	struct request *request;

	if (event->data.ptr == &server->listener) {
		for (int i = 0; i < TURN_ACCEPTS && accept_client(server); i++)
			continue;
	} else if (event->data.ptr == finished) {
		mailbox_wait(finished, 0);
		while ((request = mailbox_take(finished)) != NULL) {
			struct client *client = client_take_back(request);

			note_news(server, client);
			count_bytes(server, client);
		}
		wake_parked(server);
	} else {
		struct client *client = event->data.ptr;

		/* One that is still waiting for its turn has enough to do. */
		if ((client->events & EPOLLIN) != 0 && event->events != EPOLLOUT &&
		    !client->has_news) {
			client_receive(client);
			count_bytes(server, client);
			shed_if_over_limit(server);
		}
		if (event->events & (EPOLLHUP | EPOLLERR))
			client_note_hangup(client);
		note_news(server, client);
	}
}

static void
poll_other_threads(struct server *server)
{
	struct hub *hub = &server->hub;
	struct subscription *subscription;
	struct injection *injection;

	while ((injection = injector_take_done(&hub->sources->datapath->injector)) != NULL) {
		note_news(server,
			  client_take_back(
				  &container_of(injection, struct call, injection)->request));
		wake_parked(server);
	}
	publisher_take_turn(&hub->publisher);
	while ((subscription = subscription_to_wake(&hub->publisher.log)) != NULL)
		note_news(server, container_of(subscription, struct client, subscription));
	if (hub->publisher.has_delayed)
		wake_parked(server);
	hub->publisher.has_delayed = false;
}

/* Bulky clients that the turn has no time for stay in the queue, ahead of those that it served. */
static void
advance_clients(struct server *server)
{
	struct client_queue due = STAILQ_HEAD_INITIALIZER(due);
	int64_t bulk_us = 0;
	struct client *client;

	STAILQ_CONCAT(&due, &server->with_news);
	while ((client = STAILQ_FIRST(&due)) != NULL) {
		bool bulky = client_is_bulky(client);

		STAILQ_REMOVE_HEAD(&due, news_link);
		client->has_news = false;
		if (bulky && bulk_us >= TURN_BULK_US) {
			note_news(server, client);
			continue;
		}
		bulk_us -= bulky ? monotonic_us() : 0;
		advance(server, client);
		bulk_us += bulky ? monotonic_us() : 0;
		shed_if_over_limit(server);
	}
	shed_if_over_limit(server);
}

static int
longest_wait_ms(const struct server *server, bool paused)
{
	int publisher_ms = publisher_wait_ms(&server->hub.publisher);

	if (!STAILQ_EMPTY(&server->with_news))
		return 0;
	if (server->hub.sends_in_flight != 0 && publisher_ms != 0)
		return SEND_POLL_MS;
	return publisher_ms < 0 && paused ? ACCEPT_PAUSE_MS : publisher_ms;
}

/* Clients are advanced, and so freed, only after the events that point to them. */
static void
take_turn(struct server *server, bool accepting)
{
	struct epoll_event events[MAX_EVENTS];
	bool paused = monotonic_us() < server->accept_again_us;

	paused |= watch(server, server->listener, &server->listener, &server->listener_events,
			accepting && !paused ? EPOLLIN : 0) != 0;

	int count = epoll_wait(server->epoll, events, MAX_EVENTS, longest_wait_ms(server, paused));

	for (int i = 0; i < count; i++)
		handle_event(server, &events[i]);
	poll_other_threads(server);
	advance_clients(server);
}

static bool
events_are_due(struct server *server)
{
	const struct store_events *events = &server->hub.sources->store->events;
	struct client *client;

	LIST_FOREACH(client, &server->clients, link) {
		if (client->subscription.wanted != 0 &&
		    (events->taken != events->written || client->notification_end != 0 ||
		     subscription_has_news(&client->subscription, &server->hub.publisher.log)))
			return true;
	}
	return false;
}

static void *
serve(void *argument)
{
	struct server *server = argument;
	struct client *client, *next;

	while (!server->stopping)
		take_turn(server, true);
	LIST_FOREACH(client, &server->clients, link)
		client_stop_reading(client);
	while (server->hub.in_flight != 0 || !STAILQ_EMPTY(&server->with_news))
		take_turn(server, false);
	for (int64_t end_us = monotonic_us() + LAST_EVENTS_US;
	     events_are_due(server) && monotonic_us() < end_us;)
		take_turn(server, false);
	for (client = LIST_FIRST(&server->clients); client != NULL; client = next) {
		next = LIST_NEXT(client, link);
		remove_client(server, client);
	}
	server->stopped = true;
	return NULL;
}

int
server_start(struct server **out, int listener, struct sources *sources)
{
	struct server *server = calloc(1, sizeof(*server));

	if (server == NULL)
		return -ENOMEM;
	server->hub.sources = server->hub.publisher.sources = sources;
	event_log_init(&server->hub.publisher.log, sources->socket);
	STAILQ_INIT(&server->with_news);
	server->listener = listener;
	server->epoll = epoll_create1(EPOLL_CLOEXEC);

	struct mailbox *finished = &server->hub.finished;
	int result = server->epoll >= 0 ? mailbox_init(finished, "emoma_replies") : -errno;

	if (result == 0)
		result = watch(server, finished->bell, finished, &(uint32_t){0}, EPOLLIN);
	if (result == 0)
		result = thread_start(&server->thread, "emoma-socket", serve, server);
	server->started = result == 0;
	if (result != 0)
		server_free(server);
	else
		*out = server;
	return result;
}

bool
server_wind_down(struct server *server)
{
	if (!atomic_exchange(&server->stopping, true))
		mailbox_ring(&server->hub.finished);
	return server->stopped;
}

void
server_free(struct server *server)
{
	if (server == NULL)
		return;
	if (server->started)
		pthread_join(server->thread, NULL);
	mailbox_destroy(&server->hub.finished);
	if (server->epoll >= 0)
		close(server->epoll);
	free(server);
}
