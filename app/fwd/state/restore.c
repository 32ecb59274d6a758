/* SPDX-License-Identifier: BSD-3-Clause */
/* Follows the snapshot and its chain of journals, and tells a torn tail from damage. */
#include "fwd/state/restore.h"

#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>

#include "fwd/state/codec.h"
#include "fwd/state/replay.h"
#include "fwd/state/state_files.h"

#define ADVICE "restore the directory from a backup, or move it away to start with no rules"

struct restorer {
	int folder;
	const char *path;
	struct contents *contents;
	struct replay replay;
	struct text_error *error;
};

/* One pass over one file. */
struct reading {
	const char *name;
	enum file_kind kind;
	uint64_t generation; /* of a journal */
	int (*visit)(struct replay *replay, const struct frame *frame);

	struct file_header header;
	uint64_t good_bytes;
	uint64_t weight;
	uint32_t last_type;
	bool torn;
};

static int
read_frames(struct restorer *restorer, struct frame_reader *reader, struct reading *reading)
{
	struct frame frame;
	int result;

	reading->good_bytes = reader->offset;
	while ((result = frame_read(reader, &frame)) > 0) {
		result = reading->last_type == FRAME_END
				 ? -EBADMSG
				 : reading->visit(&restorer->replay, &frame);
		if (result < 0)
			return result;
		reading->weight += result + (frame.size != 0 ? FRAME_WEIGHT : 0);
		reading->last_type = frame.type;
		reading->good_bytes = reader->offset;
	}
	if (reading->kind == FILE_SNAPSHOT || reading->last_type == FRAME_END)
		return result == 0 && reading->last_type != FRAME_END ? -EBADMSG : result;
	if (result != -EBADMSG)
		return result;
	reading->torn = true;
	result = frame_find_seal(reader);
	return result > 0 ? -EBADMSG : result;
}

static int
explain(struct restorer *restorer, const struct reading *reading, int result)
{
	const char *path = restorer->path, *name = reading->name;

	if (result == -EPROTONOSUPPORT)
		return text_fail(
			restorer->error, "newer_format", NULL,
			"%s/%s has format %u, which is newer than this release's %u; run a newer emoma-fwd",
			path, name, reading->header.format, STATE_FORMAT);
	if (result == STORED_UNKNOWN)
		return text_fail(
			restorer->error, "newer_format", NULL,
			"%s/%s has a table, an action or a field that this release lacks; run a newer emoma-fwd",
			path, name);
	if (result == -EBADMSG)
		return text_fail(restorer->error, "damaged", NULL,
				 "%s/%s is damaged at byte %" PRIu64 "; " ADVICE, path, name,
				 reading->good_bytes);
	if (result == -ENOENT)
		return text_fail(restorer->error, "damaged", NULL, "%s/%s is missing; " ADVICE,
				 path, name);
	return text_fail(restorer->error, "disk_error", NULL, "cannot read %s/%s: %s", path, name,
			 strerror(-result));
}

static int
read_file(struct restorer *restorer, struct reading *reading)
{
	struct frame_reader reader = {0};
	int fd = openat(restorer->folder, reading->name, O_RDONLY | O_CLOEXEC);
	int result = fd >= 0 ? frame_reader_open(&reader, fd, reading->kind) : -errno;

	reading->header = reader.header;
	if (result == 0 &&
	    (reader.header.generation == 0 ||
	     (reading->kind == FILE_JOURNAL && reader.header.generation != reading->generation)))
		result = -EBADMSG;
	if (result == 0)
		result = read_frames(restorer, &reader, reading);
	frame_reader_close(&reader);
	return result != 0 ? explain(restorer, reading, result) : 0;
}

static int
read_snapshot(struct restorer *restorer)
{
	struct reading reading = {
		.name = SNAPSHOT_NAME, .kind = FILE_SNAPSHOT, .visit = replay_apply};
	int result = read_file(restorer, &reading);

	*restorer->contents = (struct contents){
		.generation = reading.header.generation,
		.rule_files = reading.header.rule_files,
		.format = reading.header.format,
		.snapshot_bytes = reading.good_bytes,
		.closed_weight = reading.weight,
	};
	return result;
}

static int
read_journals(struct restorer *restorer, bool apply, struct journal_tail *tail)
{
	struct contents *contents = restorer->contents;

	for (uint64_t generation = contents->generation;; generation++) {
		struct file_name name = journal_name(generation);
		struct reading reading = {
			.name = name.text,
			.kind = FILE_JOURNAL,
			.generation = generation,
			.visit = apply ? replay_apply : replay_preview,
		};
		int result = read_file(restorer, &reading);

		if (result != 0)
			return result;
		contents->rule_files = reading.header.rule_files ?: contents->rule_files;
		if (reading.last_type != FRAME_END) {
			contents->last_generation = generation;
			contents->last_weight = reading.weight;
			*tail = (struct journal_tail){
				.salt = reading.header.salt,
				.good_bytes = reading.good_bytes,
				.torn = reading.torn,
				.sealed = reading.last_type == 0 || reading.last_type == FRAME_SEAL,
			};
			return 0;
		}
		if (apply) {
			contents->closed_bytes += reading.good_bytes;
			contents->closed_weight += reading.weight;
		}
	}
}

/* A crash can leave a journal that nothing leads to yet, but only an empty one. */
static int
refuse_if_stray(int folder, uint64_t generation, void *context)
{
	struct restorer *restorer = context;
	uint64_t last = restorer->contents->last_generation;
	struct file_name name = journal_name(generation);
	struct stat status;

	if (generation <= last ||
	    (fstatat(folder, name.text, &status, 0) == 0 && status.st_size <= FILE_HEADER_SIZE))
		return 0;
	return text_fail(restorer->error, "damaged", NULL,
			 "%s/%s holds changes, but %s before it is %s; " ADVICE, restorer->path,
			 name.text, last != 0 ? journal_name(last).text : "the snapshot",
			 last != 0 ? "damaged" : "missing");
}

static int
read_all(struct restorer *restorer, struct journal_tail *tail)
{
	int result = read_snapshot(restorer);

	if (result == 0)
		result = read_journals(restorer, false, tail);
	return result == 0 ? read_journals(restorer, true, tail) : result;
}

/* A new directory's first journal is made before its snapshot. Any later one had a snapshot. */
static int
is_later_journal(int folder, uint64_t generation, void *context)
{
	(void)folder;
	(void)context;
	return generation > 1;
}

int
restore(int folder, const char *path, struct store *store, struct renumbering *renumbering,
	struct contents *contents, struct journal_tail *tail, struct capacities *capacities,
	struct text_error *error)
{
	struct restorer restorer = {
		folder, path, contents, {.store = store, .renumbering = renumbering}, error};
	struct stat status;
	bool is_new = fstatat(folder, SNAPSHOT_NAME, &status, AT_SYMLINK_NOFOLLOW) != 0 &&
		      errno == ENOENT && journals_visit(folder, is_later_journal, NULL) == 0;

	*contents = (struct contents){0};
	renumbering_plan(renumbering);
	text_error_set(error, "disk_error", NULL, "cannot list %s", path);

	int result = capacities_read(folder, capacities);

	if (result != 0)
		return explain(&restorer, &(struct reading){.name = CAPACITIES_NAME}, result);
	capacities_open_up(capacities, store);
	if (!is_new)
		result = read_all(&restorer, tail);
	if (result == 0)
		result = journals_visit(folder, refuse_if_stray, &restorer);
	if (result == 0 && (result = replay_finish(&restorer.replay, error)) != 0)
		text_error_locate(error, path, 0);
	if (result == 0)
		capacities_settle(capacities, store);
	replay_destroy(&restorer.replay);
	return result;
}
