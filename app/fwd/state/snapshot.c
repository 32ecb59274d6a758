/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A snapshot is a listing, page by page, while changes go on; the journal makes up the difference.
 */
#include "fwd/state/snapshot.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "fwd/control/apply.h"
#include "fwd/state/codec.h"
#include "fwd/state/state_files.h"

#define PAGE_RULES 32768

int
snapshot_list_store(struct request *request, void *store)
{
	apply_request(store, request);
	return 0;
}

static int
write_roster(const struct snapshot *snapshot, struct appender *file)
{
	struct buffer frames = {0};

	encode_roster(&frames, snapshot->roster);

	int result = appender_write(file, &frames, false);

	buffer_clear(&frames);
	return result;
}

static int
write_page(struct snapshot *snapshot, struct appender *file, const struct list_request *page)
{
	struct buffer frames = {0};

	snapshot->weight += encode_entries(&frames, page->entries, page->count);

	int result = appender_write(file, &frames, false);

	/* One large flush at the end would hold up the journal's small ones. */
	sync_file_range(file->fd, 0, 0, SYNC_FILE_RANGE_WRITE);
	buffer_clear(&frames);
	return result;
}

static int
write_pages(struct snapshot *snapshot, struct appender *file)
{
	struct rule_entry *entries = malloc(PAGE_RULES * sizeof(*entries));
	struct table_cursor cursor = {.tables = ALL_TABLES};
	int result = entries != NULL ? 0 : -ENOMEM;

	while (result == 0 && cursor.tables != 0) {
		struct request page = {.op = OP_LIST,
				       .list = {cursor, PAGE_RULES, .entries = entries}};

		result = snapshot->list(&page, snapshot->context);
		if (result == 0)
			result = page.refusal == REFUSAL_NONE
					 ? write_page(snapshot, file, &page.list)
					 : -ENOMEM;
		cursor = page.list.cursor;
	}
	free(entries);
	return result;
}

int
snapshot_write(struct snapshot *snapshot)
{
	int folder = snapshot->folder;
	struct appender file;
	int result = appender_create(&file, folder, NEW_SNAPSHOT_NAME, FILE_SNAPSHOT,
				     snapshot->generation, snapshot->rule_files);

	snapshot->weight = 0;
	if (result == 0)
		result = write_roster(snapshot, &file);
	if (result == 0)
		result = write_pages(snapshot, &file);
	if (result == 0)
		result = appender_mark(&file, FRAME_END, true);
	appender_close(&file);
	snapshot->bytes = file.size;
	snapshot->renamed =
		result == 0 && renameat(folder, NEW_SNAPSHOT_NAME, folder, SNAPSHOT_NAME) == 0;
	if (result == 0 && (!snapshot->renamed || fsync(folder) != 0))
		result = -errno;
	files_tidy(folder, result == 0 ? snapshot->generation : 0, UINT64_MAX);
	return result;
}
