/* SPDX-License-Identifier: BSD-3-Clause */
/* Misses and removals come in floods, so they are written without jansson. */
#include "fwd/rpc/event_text.h"

#include <resolv.h>

#include "fwd/rpc/json_build.h"
#include "fwd/rpc/methods.h"
#include "rule/address.h"
#include "rule/format.h"

#define ENVELOPE_SIZE 128
#define BASE64_SIZE(bytes) (((bytes) + 2) / 3 * 4 + 1)

static char *
begin(struct buffer *out, enum event_type type, size_t more)
{
	buffer_take(out, buffer_length(out));
	out->failed = false;

	char *at = buffer_reserve(out, ENVELOPE_SIZE + RULE_TEXT_SIZE + more);

	return at != NULL ? stpcpy(stpcpy(at, "{\"type\":\""), event_type_name(type)) : NULL;
}

static void
end(struct buffer *out, char *at)
{
	*at++ = '}';
	out->end = at - out->memory;
}

void
event_text_of_miss(struct buffer *out, const struct miss *miss, bool with_frame)
{
	size_t frame_size = with_frame && miss->has_frame ? BASE64_SIZE(miss->length) : 0;
	char *at = begin(out, EVENT_MISS, frame_size);

	if (at == NULL)
		return;
	at = number_to_text(stpcpy(at, "\",\"in_port\":"), miss->in_port);
	at = number_to_text(stpcpy(at, ",\"length\":"), miss->length);
	at = stpcpy(at, ",\"rule\":");
	at += rule_format(at, RULE_MATCH_AS_JSON,
			  &(struct rule){.key = miss->key, .table = miss->table}, NULL);
	if (frame_size != 0) {
		at = stpcpy(at, ",\"frame\":\"");
		at += b64_ntop(miss->frame, miss->length, at, frame_size);
		*at++ = '"';
	}
	end(out, at);
}

void
event_text_of_store(struct buffer *out, const struct store_event *event)
{
	static const char *const reasons[] = {
		[CAUSE_IDLE_TIMEOUT] = "idle_timeout", [CAUSE_HARD_TIMEOUT] = "hard_timeout",
		[CAUSE_DELETED] = "deleted",	       [CAUSE_FLUSHED] = "flushed",
		[CAUSE_EVICTED] = "evicted",
	};
	char *at = begin(out, event_type_of_cause(event->kind), 0);
	struct rule_status status = event->entry.status;

	if (at == NULL)
		return;
	status_drop_times(&status);
	if (reasons[event->kind] != NULL)
		at = stpcpy(stpcpy(at, "\",\"reason\":\""), reasons[event->kind]);
	at = stpcpy(at, "\",\"rule\":");
	end(out, at + rule_format(at, RULE_AS_JSON, &event->entry.rule, &status));
}

void
event_text_of_json(struct buffer *out, json_t *event)
{
	buffer_clear(out);
	write_json(out, event);
	if (out->failed)
		buffer_clear(out);
}

void
event_text_of_link(struct buffer *out, const struct port_report *port)
{
	event_text_of_json(out, json_pack("{ss si sb so}", "type", event_type_name(EVENT_LINK),
					  "port", port->id, "link_up", port->link_up, "down_reason",
					  printable_to_json(port->down_reason)));
}
