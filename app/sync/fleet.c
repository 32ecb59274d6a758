/* SPDX-License-Identifier: BSD-3-Clause */
/* Makes and recognises the keys under a fleet's prefix. */
#include "sync/fleet.h"

#include <stdlib.h>

#define DEFAULT_PREFIX "/emoma/"

static int
set_prefix(struct fleet *fleet)
{
	const char *given = fleet->call->prefix ?: DEFAULT_PREFIX;
	const char *slash = given[strlen(given) - 1] == '/' ? "" : "/";

	if (snprintf(fleet->prefix, PREFIX_SIZE, "%s%s", given, slash) < PREFIX_SIZE)
		return 0;
	text_error_set(&fleet->call->error, "bad_value", "prefix", "may have up to %d bytes",
		       PREFIX_SIZE - 1);
	return EXIT_USAGE;
}

int
fleet_run(struct invocation *call, fleet_fn *command)
{
	struct fleet fleet = {.call = call, .any_ports.open = &fleet.names};
	int ret = etcd_open(&fleet.etcd, call) ?: set_prefix(&fleet) ?: command(&fleet);

	etcd_close(&fleet.etcd);
	buffer_clear(&fleet.decoded);
	return ret;
}

json_t *
fleet_key(const struct fleet *fleet, const char *kind, struct span rest)
{
	struct buffer key = {0};

	buffer_add_text(&key, fleet->prefix);
	buffer_add_text(&key, kind);
	buffer_add(&key, rest.text, rest.length);

	json_t *encoded =
		key.failed ? NULL
			   : etcd_bytes((struct span){buffer_data(&key), buffer_length(&key)});

	buffer_clear(&key);
	return encoded;
}

json_t *
fleet_range(const struct fleet *fleet, const char *from, const char *end)
{
	return json_pack("{soso}", "key", fleet_key(fleet, from, span_of("")), "range_end",
			 fleet_key(fleet, end, span_of("")));
}

bool
fleet_key_is(const struct fleet *fleet, struct span key, const char *kind, struct span *rest)
{
	size_t length = strlen(fleet->prefix);

	if (!span_starts_with(key, fleet->prefix) ||
	    !span_starts_with(span_after(key, length), kind))
		return false;
	*rest = span_after(key, length + strlen(kind));
	return true;
}

void
fleet_blame_key(struct text_error *error, struct span key)
{
	char shown[TEXT_MESSAGE_SIZE / 4];

	text_error_locate(error, text_printable(shown, sizeof(shown), key.text, key.length), 0);
}

int
fleet_read_format(struct fleet *fleet, bool *written, int64_t *revision)
{
	struct text_error *error = &fleet->call->error;
	struct entry entry;
	json_t *answer;
	int ret = etcd_call(&fleet->etcd, "kv/range",
			    json_pack("{so}", "key", fleet_key(fleet, KEY_FORMAT, span_of(""))),
			    &answer);
	const json_t *pair = json_array_get(json_object_get(answer, "kvs"), 0);

	*written = pair != NULL;
	*revision = etcd_revision(answer);
	if (pair != NULL)
		ret = entry_from_json(pair, &fleet->decoded, &entry, error);
	if (ret == 0 && pair != NULL && !span_equals(span_trim(entry.value), LAYOUT_FORMAT))
		ret = text_fail(error, "bad_value", NULL,
				"%s" KEY_FORMAT
				" is \"%s\", and this release knows only format " LAYOUT_FORMAT,
				fleet->prefix, SPAN_SHOWN(entry.value));
	json_decref(answer);
	return ret;
}
