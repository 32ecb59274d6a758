/* SPDX-License-Identifier: BSD-3-Clause */
/* One connection to the forwarder. Functions return 0, or a negative errno with `error` set. */
#ifndef CLI_CLIENT_H
#define CLI_CLIENT_H

#include <jansson.h>
#include <stdbool.h>

#include "containers/buffer.h"
#include "text/error.h"

/* The forwarder answered, and said no. After any other failure the connection is of no use. */
#define CLIENT_REFUSED (-EREMOTEIO)

struct client {
	const char *path;
	uint64_t timeout_s; /* of silence; 0 waits for ever */
	struct text_error *error;

	bool connected; /* it connects when it first sends */
	bool lacks_times; /* the forwarder is too old to know the param "times" */
	int fd;
	uint64_t last_id;
	struct buffer received;
	size_t searched; /* for buffer_take_line() */
};

/* Closes the connection. The next request opens a new one. */
void client_close(struct client *client);

/* Sends a request whose params are the JSON text given. */
int client_send(struct client *client, const char *method, const char *params, size_t length);

/* Takes over `params`, which may be NULL for none. */
int client_send_json(struct client *client, const char *method, json_t *params);

/* The next reply's text, which the caller may change. It lasts until the next call. */
int client_read_line(struct client *client, char **line);

/* Gives a new reference to the result or, with CLIENT_REFUSED, to the error object; else NULL. */
int client_parse_reply(struct client *client, const char *line, json_t **outcome);

int client_receive(struct client *client, json_t **outcome);

/* One request and its result, which is NULL on any failure. Takes over `params`. */
int client_call(struct client *client, const char *method, json_t *params, json_t **result);

/* Members of a reply. One that is absent reads as 0 or "". */
static inline long long
member_integer(const json_t *object, const char *name)
{
	return json_integer_value(json_object_get(object, name));
}

static inline const char *
member_string(const json_t *object, const char *name)
{
	const char *string = json_string_value(json_object_get(object, name));

	return string != NULL ? string : "";
}

/* For one of the ports in `stats`: its alias, or else its interface, or else its device. */
static inline const char *
port_title(const json_t *port)
{
	const char *alias = member_string(port, "alias"),
		   *interface = member_string(port, "interface");

	return *alias != '\0' ? alias : *interface != '\0' ? interface : member_string(port, "name");
}

#endif
