/* SPDX-License-Identifier: BSD-3-Clause */
/* JSON-RPC over the forwarder's Unix socket, one message a line. */
#include "cli/client.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define READ_SIZE (64 * 1024)
#define MAX_REPLY_SIZE (256 << 20) /* far above the longest page of a listing */
#define ENVELOPE_SIZE 128

static int
connection_failure(struct client *client, int cause)
{
	const char *advice = "";

	if (cause == EAGAIN)
		return text_fail_with(-ETIMEDOUT, client->error, "timeout", NULL,
				      "%s: no answer for %" PRIu64
				      " s; is the forwarder stopped? See --timeout",
				      client->path, client->timeout_s);
	if (cause == ENOENT || cause == ECONNREFUSED)
		advice = "; is emoma-fwd running, and with this --socket?";
	else if (cause == EACCES)
		advice = "; run as the user that runs emoma-fwd, or as root";
	text_error_set(client->error, "connection", NULL, "%s %s: %s%s",
		       client->connected ? "lost the connection to" : "cannot connect to",
		       client->path, strerror(cause), advice);
	return cause > 0 ? -cause : -EIO;
}

static int
open_connection(struct client *client)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	struct timeval timeout = {.tv_sec = client->timeout_s};
	size_t length = strlen(client->path);

	if (length == 0 || length >= sizeof(address.sun_path))
		return connection_failure(client, length == 0 ? ENOENT : ENAMETOOLONG);
	memcpy(address.sun_path, client->path, length);

	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return connection_failure(client, errno);
	if (setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) < 0 ||
	    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) < 0 ||
	    connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0) {
		int ret = connection_failure(client, errno);

		close(fd);
		return ret;
	}
	client->fd = fd;
	client->connected = true;
	return 0;
}

void
client_close(struct client *client)
{
	if (client->connected)
		close(client->fd);
	buffer_clear(&client->received);
	*client = (struct client){
		.path = client->path, .timeout_s = client->timeout_s, .error = client->error};
}

static int
send_all(struct client *client, const char *text, size_t length)
{
	while (length > 0) {
		ssize_t sent = send(client->fd, text, length, MSG_NOSIGNAL);

		if (sent < 0 && errno == EINTR)
			continue;
		if (sent < 0)
			return connection_failure(client, errno);
		text += sent;
		length -= sent;
	}
	return 0;
}

int
client_send(struct client *client, const char *method, const char *params, size_t length)
{
	char envelope[ENVELOPE_SIZE];
	int ret = client->connected ? 0 : open_connection(client);

	snprintf(envelope, sizeof(envelope),
		 "{\"jsonrpc\":\"2.0\",\"id\":%" PRIu64 ",\"method\":\"%s\",\"params\":",
		 ++client->last_id, method);
	if (ret == 0)
		ret = send_all(client, envelope, strlen(envelope));
	if (ret == 0)
		ret = send_all(client, params, length);
	return ret < 0 ? ret : send_all(client, "}\n", 2);
}

int
client_send_json(struct client *client, const char *method, json_t *params)
{
	char *text = params != NULL ? json_dumps(params, JSON_COMPACT) : strdup("{}");
	int ret = text != NULL ? client_send(client, method, text, strlen(text))
			       : text_out_of_memory(client->error);

	free(text);
	json_decref(params);
	return ret;
}

static int
bad_reply(struct client *client)
{
	text_error_set(client->error, "bad_reply", NULL,
		       "%s: the answer is not JSON-RPC; is this emoma-fwd's socket?", client->path);
	return -EPROTO;
}

static int
receive_more(struct client *client)
{
	ssize_t received;

	if (buffer_length(&client->received) > MAX_REPLY_SIZE)
		return bad_reply(client);

	char *room = buffer_reserve(&client->received, READ_SIZE);

	if (room == NULL)
		return text_out_of_memory(client->error);
	do
		received = recv(client->fd, room, READ_SIZE, 0);
	while (received < 0 && errno == EINTR);
	if (received <= 0)
		return connection_failure(client, received == 0 ? ECONNRESET : errno);
	client->received.end += received;
	return 0;
}

int
client_read_line(struct client *client, char **line)
{
	int ret = 0;

	while (ret == 0 && (*line = buffer_take_line(&client->received, &client->searched)) == NULL)
		ret = receive_more(client);
	return ret;
}

int
client_parse_reply(struct client *client, const char *line, json_t **outcome)
{
	json_t *reply = json_loads(line, 0, NULL);
	json_t *result = json_object_get(reply, "result");
	json_t *refusal = json_object_get(reply, "error");
	int ret = 0;

	*outcome = NULL;
	if (json_is_object(result)) {
		*outcome = json_incref(result);
	} else if (json_is_object(refusal)) {
		const char *message = member_string(refusal, "message");
		const char *after_index = strstr(message, "]: ");

		/* An index into a request means nothing to someone who never saw the request. */
		if (strncmp(message, "rules[", strlen("rules[")) == 0 && after_index != NULL)
			message = after_index + strlen("]: ");
		text_error_set(client->error, "refused", NULL, "%s", message);
		client->lacks_times =
			strcmp(member_string(json_object_get(refusal, "data"), "field"), "times") ==
			0;
		*outcome = json_incref(refusal);
		ret = CLIENT_REFUSED;
	} else {
		ret = bad_reply(client);
	}
	json_decref(reply);
	return ret;
}

int
client_receive(struct client *client, json_t **outcome)
{
	char *line;
	int ret = client_read_line(client, &line);

	*outcome = NULL;
	return ret < 0 ? ret : client_parse_reply(client, line, outcome);
}

int
client_call(struct client *client, const char *method, json_t *params, json_t **result)
{
	int ret = client_send_json(client, method, params);

	*result = NULL;
	/* A forwarder that refuses the connection sends the reason before it closes. */
	if (ret == 0 || ret == -EPIPE)
		ret = client_receive(client, result);
	if (ret < 0) {
		json_decref(*result);
		*result = NULL;
	}
	return ret;
}
