/* SPDX-License-Identifier: BSD-3-Clause */
/* Decodes the keys and values in etcd's answers, which are in base64. */
#include "sync/entry.h"

#include <resolv.h>
#include <stdlib.h>

#include "text/json_cursor.h"

/* Decodes the entry's key and value from base64 into `decoded`, and points the entry there. */
static bool
decode(struct buffer *decoded, struct entry *entry)
{
	size_t size = entry->key.length + entry->value.length + 2;
	struct span *parts[] = {&entry->key, &entry->value};
	char *out = buffer_reserve(decoded, 2 * size), *copy = out + size;

	for (size_t i = 0; i < ARRAY_SIZE(parts) && out != NULL; i++) {
		*(char *)mempcpy(copy, parts[i]->text, parts[i]->length) = '\0';

		int length = b64_pton(copy, (unsigned char *)out, parts[i]->length + 1);

		if (length < 0)
			return false;
		*parts[i] = (struct span){out, length};
		out += length;
	}
	return out != NULL && entry->key.length != 0 && entry->revision > 0;
}

int
entry_from_json(const json_t *pair, struct buffer *decoded, struct entry *entry,
		struct text_error *error)
{
	*entry = (struct entry){
		.key = span_of(member_string(pair, "key")),
		.value = span_of(member_string(pair, "value")),
		.revision = etcd_number(pair, "mod_revision"),
		.lease = etcd_number(pair, "lease"),
		.created = etcd_number(pair, "version") == 1,
	};
	if (decode(decoded, entry))
		return 0;
	return decoded->failed
		       ? text_out_of_memory(error)
		       : text_fail(error, "bad_reply", NULL, "etcd sent a key that cannot be read");
}

/* `opening` is all that comes before the member's value, which is a string. */
static bool
take_member(const char **at, const char *opening, struct span *value)
{
	return json_take(at, opening) && json_take_string(at, value);
}

bool
entry_from_text(const char **text, struct buffer *decoded, struct entry *entry)
{
	struct span birth, revision, version, lease = span_of("");
	const char *next = *text;

	*entry = (struct entry){.value = span_of("")};
	if (!take_member(&next, "{\"key\":", &entry->key) ||
	    !take_member(&next, ",\"create_revision\":", &birth) ||
	    !take_member(&next, ",\"mod_revision\":", &revision) ||
	    !take_member(&next, ",\"version\":", &version))
		return false;
	take_member(&next, ",\"value\":", &entry->value);
	take_member(&next, ",\"lease\":", &lease);
	entry->revision = strtoll(revision.text, NULL, 10);
	entry->lease = strtoll(lease.text, NULL, 10);
	entry->created = span_equals(version, "1");
	if (!json_take(&next, "}") || !decode(decoded, entry))
		return false;
	*text = next;
	return true;
}
