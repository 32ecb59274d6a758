/* SPDX-License-Identifier: BSD-3-Clause */
/* The text of each type of option. */
#include "fwd/config/option_value.h"

#include <stdio.h>
#include <stdlib.h>

#include "fwd/config/miss_option.h"
#include "fwd/config/port_words.h"
#include "fwd/config/queue_map.h"
#include "fwd/config/topology.h"
#include "text/value.h"

static int
join(char **joined, struct span first, struct span second, struct text_error *error)
{
	if (asprintf(joined, "%.*s%.*s", (int)first.length, first.text, (int)second.length,
		     second.text) >= 0)
		return 0;
	*joined = NULL;
	return text_out_of_memory(error);
}

static int
add_joined(struct string_list *list, struct span first, struct span second,
	   struct text_error *error)
{
	char **items = reallocarray(list->items, list->count + 2, sizeof(*items));

	if (items == NULL)
		return text_out_of_memory(error);
	list->items = items;
	items[list->count + 1] = NULL;

	int ret = join(&items[list->count], first, second, error);

	list->count += ret == 0;
	return ret;
}

int
string_list_add(struct string_list *list, struct span text, struct text_error *error)
{
	return add_joined(list, span_of(""), text, error);
}

void
string_list_clear(struct string_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		free(list->items[i]);
	free(list->items);
	*list = (struct string_list){0};
}

void
option_clear(struct options *options, const struct option_info *option)
{
	if (option->type == OPTION_PATH || option->type == OPTION_NAME) {
		char **path = option_storage(options, option);

		free(*path);
		*path = NULL;
	} else if (option_is_list(option)) {
		string_list_clear(option_storage(options, option));
	} else if (option->type == OPTION_MAP) {
		queue_map_clear(option_storage(options, option));
	}
}

int
option_set_capacity(struct options *options, const struct option_info *option, int table,
		    struct span text, struct text_error *error)
{
	size_t *counts = option_storage(options, option);
	uint64_t count;

	if (table != EACH_TABLE && option->flows_only && table_info[table].learns != LEARNS_FLOWS)
		return text_fail(error, "bad_value", NULL, "%s has no flows; name a flow table",
				 table_name(table));
	if (text_to_count(text, option->max, &count, error) < 0)
		return -EINVAL;
	for (int id = 0; id <= EACH_TABLE; id++)
		if (table == id ||
		    (table == EACH_TABLE && (id == EACH_TABLE || !table_has_prefixes(id))))
			counts[id] = count;
	return 0;
}

static int
set_capacity(struct options *options, const struct option_info *option, struct span text,
	     struct text_error *error)
{
	struct span name = span_before(text, '=');

	if (name.length == text.length)
		return option_set_capacity(options, option, EACH_TABLE, text, error);

	int table = table_from_text(span_trim(name), error);

	if (table < 0)
		return table;
	return option_set_capacity(options, option, table, span_after(text, name.length + 1),
				   error);
}

static int
set_alias(struct options *options, struct span text, struct text_error *error)
{
	struct span name = span_before(text, '=');

	if (name.length == text.length)
		return text_fail(error, "syntax", NULL, "give " ALIAS_FORM);
	return alias_add(options, span_trim(name), span_trim(span_after(text, name.length + 1)),
			 error);
}

static int
set_lookup_path(enum emoma_path *path, struct span text, struct text_error *error)
{
	for (*path = EMOMA_PATH_AUTO; emoma_path_name(*path) != NULL; ++*path) {
		if (!span_is(text, emoma_path_name(*path)))
			continue;
		if (*path == EMOMA_PATH_AUTO || emoma_path_available(*path))
			return 0;
		return text_fail(error, "bad_value", NULL, "this CPU cannot run %s; use auto",
				 emoma_path_name(*path));
	}
	return text_fail(error, "bad_value", NULL,
			 "\"%s\" is not auto, portable, avx2, avx512 or neon", SPAN_SHOWN(text));
}

static int
set_group_hash(bool *by_ports, struct span text, struct text_error *error)
{
	*by_ports = span_is(text, "ports");
	if (!*by_ports && !span_is(text, "addresses"))
		return text_fail(error, "bad_value", NULL, "\"%s\" is not addresses or ports",
				 SPAN_SHOWN(text));
	return 0;
}

static int
set_number(uint32_t *storage, const struct option_info *option, struct span text,
	   struct text_error *error)
{
	uint64_t number;
	int ret = text_to_number(text, option->min, option->max, &number, error);

	if (ret == 0)
		*storage = number;
	return ret;
}

static int
set_mask(uint64_t *mask, struct span text, struct text_error *error)
{
	int ret = text_to_hex(text, mask, error);

	if (ret == 0 && *mask == 0)
		return text_fail(error, "out_of_range", NULL, "selects no port");
	return ret;
}

int
option_set(struct options *options, const struct option_info *option, struct span text,
	   struct span folder, struct text_error *error)
{
	void *storage = option_storage(options, option);
	struct span trimmed = span_trim(text);

	if (trimmed.length == 0)
		return text_fail(error, "bad_value", NULL, "the value is empty");
	if (text.text[0] == '/')
		folder = span_of("");

	switch (option->type) {
	case OPTION_SWITCH:
		return text_to_bool(trimmed, storage, error);
	case OPTION_NUMBER:
		return set_number(storage, option, trimmed, error);
	case OPTION_MASK:
		return set_mask(storage, trimmed, error);
	case OPTION_PATH:
		option_clear(options, option);
		return join(storage, folder, text, error);
	case OPTION_NAME:
		option_clear(options, option);
		return join(storage, span_of(""), trimmed, error);
	case OPTION_PATHS:
		return add_joined(storage, folder, text, error);
	case OPTION_NAMES:
		return string_list_add(storage, trimmed, error);
	case OPTION_ALIASES:
		return set_alias(options, trimmed, error);
	case OPTION_WIRES:
		return wire_check_text(trimmed, error) ?: string_list_add(storage, trimmed, error);
	case OPTION_GROUPS:
		return group_check_text(trimmed, error) ?: string_list_add(storage, trimmed, error);
	case OPTION_GROUP_HASH:
		return set_group_hash(storage, trimmed, error);
	case OPTION_WORDS:
		return string_list_add(storage, text, error);
	case OPTION_CAPACITY:
		return set_capacity(options, option, trimmed, error);
	case OPTION_MISS:
		return miss_from_text(options, trimmed, error);
	case OPTION_LOOKUP_PATH:
		return set_lookup_path(storage, trimmed, error);
	case OPTION_MAP:
		return queue_map_add_text(options, trimmed, error);
	}
	return -EINVAL;
}
