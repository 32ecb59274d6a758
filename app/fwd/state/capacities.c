/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The file is apart from the journal, and no rule depends on which of the two is ahead: whatever it
 * says, a table that it names is made large enough for the stored rules.
 */
#include "fwd/state/capacities.h"

#include <fcntl.h>
#include <unistd.h>

#include <rte_common.h>

#include "fwd/log/log.h"
#include "fwd/state/codec.h"
#include "fwd/state/state_files.h"

#define NEW_CAPACITIES_NAME CAPACITIES_NAME ".new"
#define NUMBER_SIZE 8
#define ITEM_SIZE (1 + 2 * NUMBER_SIZE)

static int
decode(const struct frame *frame, struct capacities *out)
{
	struct decoder decoder = {frame->payload, frame->payload + frame->size};

	if (frame->type != FRAME_CAPACITIES && frame->type != FRAME_THREE_CAPACITIES)
		return -EBADMSG;
	for (uint64_t table = 0; decoder.at != decoder.end; table++) {
		if (frame->type == FRAME_CAPACITIES)
			table = get_number(&decoder.at, 1);
		if (table >= TABLE_COUNT)
			return STORED_UNKNOWN;
		if (!decode_number(&decoder, NUMBER_SIZE, &out->of[table].capacity) ||
		    !decode_number(&decoder, NUMBER_SIZE, &out->of[table].asked_at_start) ||
		    out->of[table].capacity > CAPACITY_MAX)
			return -EBADMSG;
	}
	return 0;
}

int
capacities_read(int folder, struct capacities *out)
{
	int fd = openat(folder, CAPACITIES_NAME, O_RDONLY | O_CLOEXEC);
	struct frame_reader reader;
	struct frame frame = {0};

	*out = (struct capacities){0};
	if (fd < 0)
		return errno == ENOENT ? 0 : -errno;

	int result = frame_reader_open(&reader, fd, FILE_CAPACITIES);

	if (result == 0)
		result = frame_read(&reader, &frame);
	result = result > 0 ? decode(&frame, out) : result ?: -EBADMSG;
	frame_reader_close(&reader);
	return result;
}

static int
write_file(int folder, const struct capacities *capacities)
{
	char payload[TABLE_COUNT * ITEM_SIZE], *at = payload;
	struct buffer frame = {0};
	struct appender file;
	size_t start = frame_start(&frame);

	for (int table = 0; table < TABLE_COUNT; table++) {
		if (capacities->of[table].capacity == 0)
			continue;
		put_number(&at, table, 1);
		put_number(&at, capacities->of[table].capacity, NUMBER_SIZE);
		put_number(&at, capacities->of[table].asked_at_start, NUMBER_SIZE);
	}
	buffer_add(&frame, payload, at - payload);
	frame_finish(&frame, start, FRAME_CAPACITIES);

	int result = appender_create(&file, folder, NEW_CAPACITIES_NAME, FILE_CAPACITIES, 0, 0)
			     ?: appender_write(&file, &frame, true);

	appender_close(&file);
	buffer_clear(&frame);
	if (result == 0 && (renameat(folder, NEW_CAPACITIES_NAME, folder, CAPACITIES_NAME) != 0 ||
			    fsync(folder) != 0))
		result = -errno;
	unlinkat(folder, NEW_CAPACITIES_NAME, 0);
	return result;
}

/* An operator who has since changed --capacity means that. */
static size_t
wanted_capacity(const struct capacities *capacities, const struct store *store, enum table_id table)
{
	size_t asked = store->options->capacity[table];

	return asked == capacities->of[table].asked_at_start ? capacities->of[table].capacity
							     : asked;
}

void
capacities_open_up(const struct capacities *capacities, struct store *store)
{
	for (int table = 0; table < TABLE_COUNT; table++) {
		if (capacities->of[table].capacity != 0) {
			store_resize_now(store, table, wanted_capacity(capacities, store, table));
			store->max_capacity[table] = CAPACITY_MAX;
		}
	}
}

void
capacities_settle(const struct capacities *capacities, struct store *store)
{
	for (int table = 0; table < TABLE_COUNT; table++) {
		size_t stored = capacities->of[table].capacity, rules = store->rules[table];
		size_t capacity = wanted_capacity(capacities, store, table);

		if (stored == 0)
			continue;
		/* Rule files that fit --capacity must still load. */
		store->max_capacity[table] = ceiling_for_files(store->options, table);
		if (capacity < rules)
			capacity = RTE_MAX(stored, rules);
		if (store_resize_now(store, table, capacity) != 0)
			LOG_ALWAYS(
				WARNING,
				"table %s was resized to %zu rules, but there is no memory for that now; it has room for %zu",
				table_name(table), capacity, store->capacity[table]);
		else if (capacity != store->options->capacity[table])
			LOG_ALWAYS(NOTICE, "table %s was resized, so it has room for %zu rules",
				   table_name(table), capacity);
		else if (capacity != stored)
			LOG_ALWAYS(
				NOTICE,
				"table %s had room for %zu rules, but --capacity has changed, and now gives it %zu",
				table_name(table), stored, capacity);
	}
}

int
capacities_save(int folder, struct capacities *capacities, const struct store *store,
		enum table_id table, size_t capacity)
{
	struct capacities changed = *capacities;

	changed.of[table] = (struct resized){capacity, store->options->capacity[table]};

	int result = write_file(folder, &changed);

	if (result == 0)
		*capacities = changed;
	else
		write_file(folder, capacities); /* it may have failed only after the renaming */
	return result;
}

void
capacities_close(int folder, struct capacities *capacities, struct store *store)
{
	for (int table = 0; table < TABLE_COUNT; table++) {
		const struct resized *resized = &capacities->of[table];
		/* Or the old resize would come back with the old option. */
		bool overridden = resized->capacity != 0 &&
				  resized->asked_at_start != store->options->capacity[table];

		store->max_capacity[table] = store->options->max_capacity[table];
		if (overridden ||
		    store->capacity[table] > wanted_capacity(capacities, store, table))
			capacities_save(folder, capacities, store, table, store->capacity[table]);
	}
}
