/* SPDX-License-Identifier: BSD-3-Clause */
/* The files of a state directory: their names, and appending to one. */
#ifndef FWD_STATE_STATE_FILES_H
#define FWD_STATE_STATE_FILES_H

#include "fwd/state/frame.h"

#define SNAPSHOT_NAME "snapshot"
#define NEW_SNAPSHOT_NAME "snapshot.new"

struct file_name {
	char text[sizeof("journal.18446744073709551615")];
};

struct file_name journal_name(uint64_t generation);

/* Return non-zero to stop with that result. */
typedef int journal_visit_fn(int folder, uint64_t generation, void *context);
int journals_visit(int folder, journal_visit_fn *visit, void *context);

/* Removes the journals outside first..last, and an unfinished snapshot. */
void files_tidy(int folder, uint64_t first, uint64_t last);

struct appender {
	int fd; /* -1 when closed */
	uint32_t salt;
	uint64_t size; /* of what is known to be good */
	bool dirty; /* the file may hold more than that */
};

/* Makes or empties the file and writes its header, with a new salt. Flushes nothing. */
int appender_create(struct appender *file, int folder, const char *name, enum file_kind kind,
		    uint64_t generation, uint64_t rule_files);
void appender_close(struct appender *file);

/*
 * Adds the frames and, if `durably`, waits for the disk. If that fails they are cut off again;
 * where even that fails, `dirty` stays set and nothing is added until it succeeds.
 */
int appender_write(struct appender *file, struct buffer *frames, bool durably);

/* The same for one frame without a payload. */
int appender_mark(struct appender *file, enum frame_type type, bool durably);

/* Cuts off whatever lies past `size`, durably. */
int appender_cut(struct appender *file);

/* Makes an empty journal whose name and header are on disk. */
int journal_create(struct appender *file, int folder, uint64_t generation, uint64_t rule_files);

#endif
