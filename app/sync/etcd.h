/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Requests to etcd's v3 JSON gateway, at whichever member answers. Functions return 0, or a
 * negative errno with `error` set.
 */
#ifndef SYNC_ETCD_H
#define SYNC_ETCD_H

#include <curl/curl.h>
#include <signal.h>

#include "cli/invocation.h"
#include "containers/buffer.h"

/* etcd answered, and said no. Another member, or another try, would say the same. */
#define ETCD_REFUSED (-EBADMSG)

#define ETCD_MAX_MEMBERS 16

/* How long a member may take over a small request, and over one that reads every rule. */
#define ETCD_PROMPT_S 3
#define ETCD_SLOW_S 60

struct etcd {
	const struct invocation *call;
	struct text_error *error;
	int64_t retry_us; /* how long a request waits for a cluster that is there, but not ready */
	const volatile sig_atomic_t *stop; /* unless NULL, it ends any request */

	char *members[ETCD_MAX_MEMBERS]; /* URLs */
	unsigned member_count;
	unsigned current;

	CURL *curl;
	struct curl_slist *headers;
	char curl_error[CURL_ERROR_SIZE];
	struct buffer reply;
};

/* Connects to nothing yet. It may return EXIT_USAGE. Call etcd_close() after a failure too. */
int etcd_open(struct etcd *etcd, struct invocation *call);
void etcd_close(struct etcd *etcd);

/* Sets a handle up to send `body` to the current member, and to add the answer to `reply`. */
int etcd_prepare(struct etcd *etcd, CURL *curl, const char *path, const char *body,
		 struct buffer *reply);

/* Says why the current member gave no answer, and turns to the next. */
int etcd_give_up_on_member(struct etcd *etcd, const char *cause);

/*
 * Takes over `request`. The answer's text, which the caller may change, lasts until the next call.
 * A request may be sent more than once.
 */
int etcd_post(struct etcd *etcd, const char *path, json_t *request, long patience_s, char **text);

/* Gives a new reference. What a stream has in "result" is taken out of it. */
int etcd_parse(struct etcd *etcd, const char *text, json_t **answer);

/* etcd_post() and etcd_parse(), for a small request. `answer` may be NULL. */
int etcd_call(struct etcd *etcd, const char *path, json_t *request, json_t **answer);

/* Bytes and 64-bit numbers are strings in etcd's JSON. A number that is 0 is left out. */
json_t *etcd_bytes(struct span bytes);
int64_t etcd_number(const json_t *object, const char *name);
int64_t etcd_revision(const json_t *answer);

#endif
