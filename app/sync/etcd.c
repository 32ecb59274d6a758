/* SPDX-License-Identifier: BSD-3-Clause */
/* Posts requests with libcurl, and tries each of the cluster's members in turn. */
#include "sync/etcd.h"

#include <resolv.h>
#include <stdlib.h>
#include <unistd.h>

#include "fwd/os/monotonic.h"

#define CONNECT_S 2
#define KEEPALIVE_S 1
#define RETRY_PAUSE_US 200000
#define HTTP_OK 200
#define HTTP_NOT_FOUND 404

/* The member is reachable, but its cluster is not ready or the request timed out. */
#define NOT_READY (-EAGAIN)

/* The gRPC status codes for which a retry would fail in the same way. */
enum {
	GRPC_INVALID_ARGUMENT = 3,
	GRPC_NOT_FOUND = 5,
	GRPC_PERMISSION_DENIED = 7,
	GRPC_RESOURCE_EXHAUSTED = 8,
	GRPC_OUT_OF_RANGE = 11,
	GRPC_UNAUTHENTICATED = 16,
};

static int
add_member(struct etcd *etcd, struct span url)
{
	bool has_tls = etcd->call->cacert != NULL || etcd->call->cert != NULL;
	bool is_plain = span_starts_with(url, "http://");
	bool has_scheme = is_plain || span_starts_with(url, "https://");

	while (url.length != 0 && url.text[url.length - 1] == '/')
		url.length--;
	if (url.length == 0 || has_scheme != span_has(url, '/'))
		return text_fail(etcd->error, "bad_value", "etcd",
				 "\"%s\" is not like https://HOST:2379", SPAN_SHOWN(url));
	if (is_plain && has_tls)
		return text_fail(etcd->error, "bad_value", "etcd",
				 "%s would not use the certificates; write https", SPAN_SHOWN(url));
	if (etcd->member_count == ETCD_MAX_MEMBERS)
		return text_fail(etcd->error, "bad_value", "etcd", "takes up to %d members",
				 ETCD_MAX_MEMBERS);
	if (asprintf(&etcd->members[etcd->member_count], "%s%.*s",
		     has_scheme ? ""
		     : has_tls	? "https://"
				: "http://",
		     (int)url.length, url.text) < 0)
		return text_out_of_memory(etcd->error);
	etcd->member_count++;
	return 0;
}

static int
check_flags(struct etcd *etcd)
{
	const struct invocation *call = etcd->call;

	if (call->etcd == NULL)
		return text_fail(etcd->error, "syntax", NULL, "say where etcd is, with --etcd URL");
	if (call->key != NULL && call->cert == NULL)
		return text_fail(etcd->error, "syntax", NULL, "--key needs --cert");
	for (const char *url = call->etcd, *end;; url = end + 1) {
		end = strchrnul(url, ',');
		if (add_member(etcd, span_trim(span_between(url, end))) < 0)
			return -EINVAL;
		if (*end == '\0')
			return 0;
	}
}

int
etcd_open(struct etcd *etcd, struct invocation *call)
{
	const char *files[] = {call->cacert, call->cert, call->key};

	*etcd = (struct etcd){
		.call = call,
		.error = &call->error,
		.retry_us = call->client.timeout_s * US_PER_SECOND ?: INT64_MAX,
	};
	if (check_flags(etcd) < 0)
		return EXIT_USAGE;
	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		if (files[i] != NULL && access(files[i], R_OK) < 0)
			return text_fail(etcd->error, "unreadable", NULL, "cannot read %s: %s",
					 files[i], strerror(errno));

	/* With this, a member that is cut off from its cluster says so, and ends its watches. */
	etcd->headers = curl_slist_append(NULL, "Grpc-Metadata-Hasleader: true");
	etcd->curl = curl_easy_init();
	if (etcd->curl == NULL || etcd->headers == NULL ||
	    curl_slist_append(etcd->headers, "Expect:") == NULL)
		return text_out_of_memory(etcd->error);
	return 0;
}

void
etcd_close(struct etcd *etcd)
{
	for (unsigned i = 0; i < etcd->member_count; i++)
		free(etcd->members[i]);
	curl_easy_cleanup(etcd->curl);
	curl_slist_free_all(etcd->headers);
	buffer_clear(&etcd->reply);
}

static size_t
take_bytes(char *bytes, size_t size, size_t count, void *context)
{
	struct buffer *reply = context;

	buffer_add(reply, bytes, size * count);
	return reply->failed ? 0 : size * count;
}

static int
should_stop(void *context, curl_off_t to_receive __attribute__((unused)),
	    curl_off_t received __attribute__((unused)), curl_off_t to_send __attribute__((unused)),
	    curl_off_t sent __attribute__((unused)))
{
	const struct etcd *etcd = context;

	return etcd->stop != NULL && *etcd->stop;
}

static CURLcode
set_certificates(CURL *curl, const struct invocation *call)
{
	CURLcode code = curl_easy_setopt(curl, CURLOPT_SSLCERT, call->cert)
				?: curl_easy_setopt(curl, CURLOPT_SSLKEY, call->key);

	if (code != CURLE_OK || call->cacert == NULL)
		return code;
	/* Debian's libcurl would go on trusting the system's folder of authorities. */
	return curl_easy_setopt(curl, CURLOPT_CAINFO, call->cacert)
		       ?: curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
}

int
etcd_prepare(struct etcd *etcd, CURL *curl, const char *path, const char *body,
	     struct buffer *reply)
{
	char url[TEXT_MESSAGE_SIZE];

	snprintf(url, sizeof(url), "%s/v3/%s", etcd->members[etcd->current], path);
	curl_easy_setopt(curl, CURLOPT_HTTPHEADER, etcd->headers);
	curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, CURL_HTTP_VERSION_1_1);
	curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_S);
	curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L);
	curl_easy_setopt(curl, CURLOPT_TCP_KEEPIDLE, (long)KEEPALIVE_S);
	curl_easy_setopt(curl, CURLOPT_TCP_KEEPINTVL, (long)KEEPALIVE_S);
	curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_bytes);
	curl_easy_setopt(curl, CURLOPT_WRITEDATA, reply);
	curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, should_stop);
	curl_easy_setopt(curl, CURLOPT_XFERINFODATA, etcd);
	curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
	curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, etcd->curl_error);
	etcd->curl_error[0] = '\0';

	/* No proxy, as one might hold a watch's events back. */
	CURLcode code = curl_easy_setopt(curl, CURLOPT_URL, url);

	if (code == CURLE_OK)
		code = curl_easy_setopt(curl, CURLOPT_PROXY, "");
	if (code == CURLE_OK)
		code = curl_easy_setopt(curl, CURLOPT_COPYPOSTFIELDS, body);
	if (code == CURLE_OK)
		code = set_certificates(curl, etcd->call);
	return code == CURLE_OK ? 0
				: text_fail(etcd->error, "connection", NULL, "libcurl: %s",
					    curl_easy_strerror(code));
}

int
etcd_give_up_on_member(struct etcd *etcd, const char *cause)
{
	text_error_set(etcd->error, "connection", NULL, "etcd at %s: %s",
		       etcd->members[etcd->current], cause);
	etcd->current = (etcd->current + 1) % etcd->member_count;
	return -EHOSTUNREACH;
}

static int
explain_failure(struct etcd *etcd, const json_t *failure)
{
	const char *message = member_string(failure, "message");

	/* A stream calls the code "grpc_code". */
	switch (member_integer(failure, "code") ?: member_integer(failure, "grpc_code")) {
	case GRPC_RESOURCE_EXHAUSTED:
		if (strstr(message, "space exceeded") == NULL)
			break;
		text_error_set(
			etcd->error, "refused", NULL,
			"etcd's database space is exceeded, so it takes no new rule; compact it, run etcdctl defrag, and then etcdctl alarm disarm");
		return ETCD_REFUSED;
	case GRPC_INVALID_ARGUMENT:
	case GRPC_NOT_FOUND:
	case GRPC_PERMISSION_DENIED:
	case GRPC_OUT_OF_RANGE:
	case GRPC_UNAUTHENTICATED:
		text_error_set(etcd->error, "refused", NULL, "%s", message);
		return ETCD_REFUSED;
	default:
		break;
	}
	etcd_give_up_on_member(etcd, message);
	return NOT_READY;
}

int
etcd_parse(struct etcd *etcd, const char *text, json_t **answer)
{
	json_t *whole = json_loads(text, 0, NULL), *failure = json_object_get(whole, "error");
	json_t *result = json_object_get(whole, "result") ?: whole;
	char shown[TEXT_MESSAGE_SIZE / 4];
	int ret = 0;

	if (json_is_string(json_object_get(whole, "message")))
		ret = explain_failure(etcd, whole);
	else if (json_is_object(failure))
		ret = explain_failure(etcd, failure);
	else if (!json_is_object(json_object_get(result, "header")))
		ret = etcd_give_up_on_member(
			etcd, *text == '\0' ? "the answer is empty"
					    : text_printable(shown, sizeof(shown), text,
							     strcspn(text, "\n")));
	*answer = ret == 0 ? json_incref(result) : NULL;
	json_decref(whole);
	return ret;
}

static int
ask_member(struct etcd *etcd, const char *path, const char *body, long patience_s)
{
	long status = 0;
	json_t *answer;

	buffer_clear(&etcd->reply);
	if (etcd_prepare(etcd, etcd->curl, path, body, &etcd->reply) < 0)
		return -EINVAL;
	curl_easy_setopt(etcd->curl, CURLOPT_TIMEOUT, patience_s);

	CURLcode code = curl_easy_perform(etcd->curl);

	buffer_add(&etcd->reply, "", 1);
	if (etcd->reply.failed)
		return text_out_of_memory(etcd->error);
	if (code != CURLE_OK) {
		int ret = etcd_give_up_on_member(etcd, *etcd->curl_error != '\0'
							       ? etcd->curl_error
							       : curl_easy_strerror(code));

		return code == CURLE_OPERATION_TIMEDOUT || code == CURLE_GOT_NOTHING ? NOT_READY
										     : ret;
	}
	curl_easy_getinfo(etcd->curl, CURLINFO_RESPONSE_CODE, &status);
	if (status == HTTP_OK)
		return 0;
	if (status == HTTP_NOT_FOUND && *buffer_data(&etcd->reply) != '{')
		return etcd_give_up_on_member(
			etcd,
			"it has no v3 JSON gateway; it needs etcd 3.4 or later, with enable-grpc-gateway");

	int ret = etcd_parse(etcd, buffer_data(&etcd->reply), &answer);

	json_decref(answer);
	return ret ?: etcd_give_up_on_member(etcd, "it answered with an HTTP error");
}

/* If all members fail, the error is that of a reachable member, where there is one. */
static int
ask_each_member(struct etcd *etcd, const char *path, const char *body, long patience_s)
{
	struct text_error of_one_there = {0};
	int ret = 0;

	for (unsigned i = 0; i < etcd->member_count; i++) {
		ret = ask_member(etcd, path, body, patience_s);
		if (ret == NOT_READY)
			of_one_there = *etcd->error;
		else if (ret != -EHOSTUNREACH)
			return ret;
	}
	if (of_one_there.reason == NULL)
		return ret;
	*etcd->error = of_one_there;
	return NOT_READY;
}

int
etcd_post(struct etcd *etcd, const char *path, json_t *request, long patience_s, char **text)
{
	char *body = json_dumps(request, JSON_COMPACT);
	int64_t start_us = monotonic_us();
	int ret;

	json_decref(request);
	if (body == NULL)
		return text_out_of_memory(etcd->error);
	while ((ret = ask_each_member(etcd, path, body, patience_s)) == NOT_READY &&
	       monotonic_us() - start_us < etcd->retry_us) {
		usleep(RETRY_PAUSE_US);
		/* The cluster may merely be slow. */
		patience_s += patience_s < ETCD_SLOW_S ? patience_s : 0;
	}
	free(body);
	*text = buffer_data(&etcd->reply);
	return ret;
}

int
etcd_call(struct etcd *etcd, const char *path, json_t *request, json_t **answer)
{
	json_t *parsed = NULL;
	char *text;
	int ret = etcd_post(etcd, path, request, ETCD_PROMPT_S, &text)
			  ?: etcd_parse(etcd, text, &parsed);

	if (answer != NULL)
		*answer = parsed;
	else
		json_decref(parsed);
	return ret;
}

json_t *
etcd_bytes(struct span bytes)
{
	size_t size = (bytes.length + 2) / 3 * 4 + 1;
	char *text = malloc(size);
	json_t *string = NULL;

	if (text != NULL &&
	    b64_ntop((const unsigned char *)bytes.text, bytes.length, text, size) >= 0)
		string = json_string_nocheck(text);
	free(text);
	return string;
}

int64_t
etcd_number(const json_t *object, const char *name)
{
	return strtoull(member_string(object, name), NULL, 10);
}

int64_t
etcd_revision(const json_t *answer)
{
	return etcd_number(json_object_get(answer, "header"), "revision");
}
