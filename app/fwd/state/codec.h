/* SPDX-License-Identifier: BSD-3-Clause */
/* The payloads of frames. They are packed field by field, so that no struct is a stored format. */
#ifndef FWD_STATE_CODEC_H
#define FWD_STATE_CODEC_H

#include "fwd/control/request.h"
#include "fwd/ports/port_identity.h"
#include "fwd/state/bytes.h"
#include "fwd/state/frame.h"

#define CHANGE_ID_SIZE 8
#define STAMP_SIZE 8
#define TABLE_SET_SIZE 4 /* 1 before format 3 */

/* A sound frame has a table, an action or a field that a later release added. */
#define STORED_UNKNOWN (-ENOTSUP)

/* Adds the frame for a change, or nothing if a restart would not show the change. */
void encode_request(struct buffer *frames, const struct request *request);

/* Adds a FRAME_ADD with the static rules among the entries, and returns how many there are. */
size_t encode_entries(struct buffer *frames, const struct rule_entry entries[], size_t count);

void encode_roster(struct buffer *frames, const struct port_roster *roster);

struct decoder {
	const char *at;
	const char *end;
};

/* Each returns false if the payload is too short or holds a value that is never written. */
static inline bool
decode_number(struct decoder *decoder, size_t size, uint64_t *out)
{
	if ((size_t)(decoder->end - decoder->at) < size)
		return false;
	*out = get_number(&decoder->at, size);
	return true;
}

/*
 * The next item of a FRAME_ADD (after its id), a FRAME_DELETE or a FRAME_EXPIRE.
 * Returns 0, -EBADMSG or STORED_UNKNOWN.
 */
int decode_entry(struct decoder *decoder, enum frame_type type, struct rule_entry *out);

/* All of a FRAME_PORTS. */
bool decode_roster(struct decoder *decoder, struct port_roster *out);

#endif
