/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Builds JSON without a check at each step. These take over their arguments. If one is NULL or
 * memory runs out, so is the result.
 */
#ifndef FWD_RPC_JSON_BUILD_H
#define FWD_RPC_JSON_BUILD_H

#include <jansson.h>

#include "containers/bit_mask.h"
#include "text/span.h"

static inline json_t *
with(json_t *object, const char *name, json_t *value)
{
	if (json_object_set_new(object, name, value) == 0)
		return object;
	json_decref(object);
	return NULL;
}

static inline json_t *
with_item(json_t *array, json_t *value)
{
	if (json_array_append_new(array, value) == 0)
		return array;
	json_decref(array);
	return NULL;
}

static inline json_t *
port_list_to_json(uint64_t ports)
{
	json_t *list = json_array();

	FOR_EACH_BIT(id, ports)
		list = with_item(list, json_integer(id));
	return list;
}

/* Device names and paths may hold any bytes, and JSON only UTF-8. */
static inline json_t *
printable_to_json(const char *text)
{
	char shown[TEXT_MESSAGE_SIZE];

	return json_string(text_printable(shown, sizeof(shown), text, strlen(text)));
}

#endif
