/* SPDX-License-Identifier: BSD-3-Clause */
/* A key and its value, as etcd's answers have them. */
#ifndef SYNC_ENTRY_H
#define SYNC_ENTRY_H

#include "sync/etcd.h"

/* Its spans last until the decoder's next use. */
struct entry {
	struct span key, value;
	int64_t revision; /* of its last change */
	int64_t lease;
	bool created; /* by that change */
	bool deleted;
};

/* Returns 0, or a negative errno after setting etcd's error. */
typedef int entry_visit_fn(const struct entry *entry, void *context);

/* Reads one key-value pair. The decoded key and value are stored in `decoded`. */
int entry_from_json(const json_t *pair, struct buffer *decoded, struct entry *entry,
		    struct text_error *error);

/* Reads the object at a cursor of text/json_cursor.h, if it is written as the gateway does. */
bool entry_from_text(const char **text, struct buffer *decoded, struct entry *entry);

#endif
