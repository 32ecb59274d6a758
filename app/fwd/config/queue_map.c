/* SPDX-License-Identifier: BSD-3-Clause */
/* The map of receive queues to workers. */
#include "fwd/config/queue_map.h"

#include <stdlib.h>

#include "fwd/config/port_words.h"
#include "text/value.h"

static const struct {
	const char *name;
	uint64_t max;
	char closer; /* in the text form */
} part_table[MAP_PART_COUNT] = {
	[MAP_PORT] = {"port", PORTS_MAX - 1, ','},
	[MAP_QUEUE] = {"queue", OPTIONS_MAX_QUEUES - 1, ','},
	[MAP_LCORE] = {"lcore", UINT16_MAX, ')'},
};

const char *
map_part_name(enum map_part part)
{
	return part_table[part].name;
}

int
map_part_from_text(struct options *options, enum map_part part, struct span text,
		   uint64_t parts[MAP_PART_COUNT], struct text_error *error)
{
	int ret = part == MAP_PORT
			  ? port_word_from_text(options, span_trim(text), &parts[part], error)
			  : text_to_number(span_trim(text), 0, part_table[part].max, &parts[part],
					   error);

	if (ret < 0)
		text_error_blame(error, part_table[part].name);
	return ret;
}

static bool
has_queue(const struct queue_map *map, unsigned port, unsigned queue)
{
	for (size_t i = 0; i < map->count; i++)
		if (map->items[i].port == port && map->items[i].queue == queue)
			return true;
	return false;
}

int
queue_map_add(struct queue_map *map, const uint64_t parts[MAP_PART_COUNT], struct text_error *error)
{
	struct queue_assignment entry = {parts[MAP_PORT], parts[MAP_QUEUE], parts[MAP_LCORE]};

	if (entry.port < PORTS_MAX && has_queue(map, entry.port, entry.queue))
		return text_fail(error, "repeated_field", NULL,
				 "queue %u of port %u is named twice; a queue has one reader",
				 entry.queue, entry.port);

	struct queue_assignment *items = reallocarray(map->items, map->count + 1, sizeof(*items));

	if (items == NULL)
		return text_out_of_memory(error);
	map->items = items;
	items[map->count++] = entry;
	return 0;
}

static int
malformed(struct text_error *error)
{
	return text_fail(error, "syntax", NULL,
			 "expected (port,queue,lcore),... as in (0,0,1),(1,0,2)");
}

static int
add_text_entry(struct options *options, struct span *text, struct text_error *error)
{
	uint64_t parts[MAP_PART_COUNT];

	if (text->text[0] != '(')
		return malformed(error);
	*text = span_after(*text, 1);
	for (int part = 0; part < MAP_PART_COUNT; part++) {
		const char *end = memchr(text->text, part_table[part].closer, text->length);

		if (end == NULL || span_has(span_between(text->text, end), ')'))
			return malformed(error);

		int ret = map_part_from_text(options, part, span_between(text->text, end), parts,
					     error);

		if (ret < 0)
			return ret;
		*text = span_trim(span_after(*text, end + 1 - text->text));
	}
	return queue_map_add(&options->map, parts, error);
}

int
queue_map_add_text(struct options *options, struct span text, struct text_error *error)
{
	while (text.length > 0) {
		int ret = add_text_entry(options, &text, error);

		if (ret < 0)
			return ret;
		if (text.length > 0 && text.text[0] == ',')
			text = span_trim(span_after(text, 1));
	}
	return 0;
}

static int
check_for_gaps(const struct queue_map *map, struct text_error *error)
{
	for (size_t i = 0; i < map->count; i++) {
		struct queue_assignment entry = map->items[i];

		if (entry.queue > 0 && !has_queue(map, entry.port, entry.queue - 1))
			return text_fail(
				error, "missing_field", "map",
				"port %u has queue %u but no queue %u, whose packets nobody "
				"would read",
				entry.port, entry.queue, entry.queue - 1);
	}
	return 0;
}

int
queue_map_name_ports(struct options *options, const struct port_names *names,
		     struct text_error *error)
{
	struct queue_map named = options->map;
	int ret = 0;

	/* It is made anew, because two names may turn out to be one port's. */
	options->map = (struct queue_map){0};
	for (size_t i = 0; i < named.count && ret == 0; i++) {
		struct queue_assignment entry = named.items[i];

		ret = port_word_resolve(options, names, &entry.port, error);
		if (ret == 0)
			ret = queue_map_add(&options->map,
					    (uint64_t[]){entry.port, entry.queue, entry.lcore},
					    error);
	}
	queue_map_clear(&named);
	return ret;
}

int
queue_map_settle(struct options *options, struct text_error *error)
{
	struct queue_map *map = &options->map;
	uint64_t mapped = 0;
	size_t kept = 0;

	for (size_t i = 0; i < map->count; i++)
		mapped |= UINT64_C(1) << map->items[i].port;
	if (options->port_mask == 0)
		options->port_mask = mapped;
	if (mapped == 0 || options->queues != 0) {
		queue_map_clear(map);
		return 0;
	}
	if (options->port_mask & ~mapped)
		return text_fail(error, "missing_field", "map",
				 "port %d is in the port mask but has no queue here",
				 __builtin_ctzll(options->port_mask & ~mapped));

	for (size_t i = 0; i < map->count; i++)
		if (mask_has(options->port_mask, map->items[i].port))
			map->items[kept++] = map->items[i];
	map->count = kept;
	return check_for_gaps(map, error);
}

void
queue_map_clear(struct queue_map *map)
{
	free(map->items);
	*map = (struct queue_map){0};
}
