/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The gateway sends a watch's messages as lines of one endless answer.
 *
 * Progress notifications are not used: in some releases, one can overtake the events before it.
 */
#include "sync/watch.h"

#include <stdlib.h>

int
watch_open(struct watch *watch, struct fleet *fleet, int64_t after)
{
	/*
	 * Compaction takes a revision's deletes away, and yet lets a watch begin there. Beginning
	 * at the revision that is already known makes that an error.
	 */
	json_t *request = json_pack("{s{sososIsb}}", "create_request", "key",
				    fleet_key(fleet, RULE_KEYS_FROM, span_of("")), "range_end",
				    fleet_key(fleet, RULE_KEYS_END, span_of("")), "start_revision",
				    (json_int_t)after, "fragment", true);
	char *body = json_dumps(request, JSON_COMPACT);

	*watch = (struct watch){fleet, after, fleet->etcd.current, curl_multi_init(),
				.curl = curl_easy_init()};

	bool made = body != NULL && watch->multi != NULL && watch->curl != NULL;
	int ret =
		made ? etcd_prepare(&fleet->etcd, watch->curl, "watch", body, &watch->received) : 0;

	if (!made || (ret == 0 && curl_multi_add_handle(watch->multi, watch->curl) != CURLM_OK))
		ret = text_out_of_memory(fleet->etcd.error);
	free(body);
	json_decref(request);
	return ret;
}

void
watch_close(struct watch *watch)
{
	curl_multi_remove_handle(watch->multi, watch->curl);
	curl_easy_cleanup(watch->curl);
	curl_multi_cleanup(watch->multi);
	buffer_clear(&watch->received);
}

void
watch_wait(struct watch *watch, int other_fd, int timeout_ms)
{
	struct curl_waitfd other = {.fd = other_fd, .events = CURL_WAIT_POLLIN};

	curl_multi_poll(watch->multi, &other, 1, timeout_ms, NULL);
}

static int
visit_message(struct watch *watch, const json_t *message, entry_visit_fn *visit, void *context)
{
	struct fleet *fleet = watch->fleet;
	const json_t *events = json_object_get(message, "events");
	struct entry entry;
	int ret = 0;

	if (etcd_number(message, "compact_revision") != 0)
		return text_fail_with(WATCH_COMPACTED, fleet->etcd.error, "compacted", NULL,
				      "etcd has compacted the revision that this box had");
	if (json_is_true(json_object_get(message, "canceled")))
		return etcd_give_up_on_member(
			&fleet->etcd, json_string_value(json_object_get(message, "cancel_reason"))
					      ?: "it ended the watch");

	watch->created = true;
	for (size_t i = 0; ret == 0 && i < json_array_size(events); i++) {
		const json_t *event = json_array_get(events, i);

		ret = entry_from_json(json_object_get(event, "kv"), &fleet->decoded, &entry,
				      fleet->etcd.error);
		entry.deleted = strcmp(member_string(event, "type"), "DELETE") == 0;
		if (ret == 0 && entry.revision > watch->after)
			ret = visit(&entry, context);
	}
	if (json_array_size(events) != 0)
		watch->mid_revision = json_is_true(json_object_get(message, "fragment"));
	return ret;
}

int
watch_take(struct watch *watch, entry_visit_fn *visit, void *context)
{
	struct etcd *etcd = &watch->fleet->etcd;
	int running = 0, ret = 0;
	char *line;

	curl_multi_perform(watch->multi, &running);
	while (ret == 0 && (line = buffer_take_line(&watch->received, &watch->searched)) != NULL) {
		json_t *message;

		ret = etcd_parse(etcd, line, &message)
			      ?: visit_message(watch, message, visit, context);
		json_decref(message);
	}
	if (ret == 0 && running == 0)
		return etcd_give_up_on_member(
			etcd, *etcd->curl_error != '\0' ? etcd->curl_error : "it ended the watch");
	return ret;
}
