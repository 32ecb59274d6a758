/* SPDX-License-Identifier: BSD-3-Clause */
/* Events as JSON. Each function replaces what `out` holds; if memory runs out, with nothing. */
#ifndef FWD_RPC_EVENT_TEXT_H
#define FWD_RPC_EVENT_TEXT_H

#include <jansson.h>

#include "containers/buffer.h"
#include "fwd/datapath/miss_feed.h"
#include "fwd/ports/port_report.h"
#include "fwd/store/store_events.h"

void event_text_of_miss(struct buffer *out, const struct miss *miss, bool with_frame);
void event_text_of_store(struct buffer *out, const struct store_event *event);
void event_text_of_link(struct buffer *out, const struct port_report *port);

/* Drops the reference. */
void event_text_of_json(struct buffer *out, json_t *event);

#endif
