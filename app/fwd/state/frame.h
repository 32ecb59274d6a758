/* SPDX-License-Identifier: BSD-3-Clause */
/* The framing of state files: a header, then checksummed frames. docs/state.md has the layout. */
#ifndef FWD_STATE_FRAME_H
#define FWD_STATE_FRAME_H

#include <stdint.h>
#include <stdio.h>

#include "containers/buffer.h"

#define STATE_FORMAT 3
#define FILE_HEADER_SIZE 36
#define FRAME_HEADER_SIZE 12
#define FRAME_MAX_PAYLOAD (64U << 20)

enum file_kind {
	FILE_SNAPSHOT,
	FILE_JOURNAL,
	FILE_CAPACITIES,
};

/* The numbers are stored. */
enum frame_type {
	FRAME_ADD = 1,
	FRAME_DELETE = 2,
	FRAME_FLUSH = 3,
	FRAME_EXPIRE = 4,
	FRAME_CANCEL = 5,
	FRAME_SEAL = 6, /* everything before it had reached the disk when it was written */
	FRAME_END = 7, /* the snapshot is whole, or the journal goes on in the next file */
	FRAME_PORTS =
		8, /* the devices that the numbers in the snapshot and its journals stand for */
	FRAME_DELAY = 9, /* a FRAME_ADD came into force later than the time stored in it */
	FRAME_THREE_CAPACITIES = 10, /* only format 2 writes it */
	FRAME_CAPACITIES = 11,
};

struct file_header {
	uint32_t format;
	/* Random, and in every checksum, so that no rule's bytes can pose as a frame. */
	uint32_t salt;
	uint64_t generation;
	uint64_t rule_files; /* a snapshot's digest of the --rules files it has taken in, or 0 */
};

void file_header_write(char out[FILE_HEADER_SIZE], enum file_kind kind,
		       const struct file_header *header);

/* Starts a frame, and returns what frame_finish() needs once the payload has been added. */
size_t frame_start(struct buffer *frames);
void frame_finish(struct buffer *frames, size_t start, enum frame_type type);

/* The bytes of the fewest whole frames that make at least `least`, or of all. */
size_t frames_span(const struct buffer *frames, size_t least);

/* Sets the checksums of frames that are about to be written at `offset`. */
void frames_sign(struct buffer *frames, uint32_t salt, uint64_t offset);

struct frame {
	uint32_t type;
	uint32_t size;
	const char *payload; /* until the next read */
};

struct frame_reader {
	FILE *file;
	struct file_header header;
	uint64_t offset; /* the end of the last good frame */
	struct buffer payload;
};

/* Takes over `fd`. -EBADMSG: no such header. -EPROTONOSUPPORT: header.format is another. */
int frame_reader_open(struct frame_reader *reader, int fd, enum file_kind kind);
void frame_reader_close(struct frame_reader *reader);

/* 1 and a frame; 0 at the end of the file; -EBADMSG where no whole frame is; or another errno. */
int frame_read(struct frame_reader *reader, struct frame *frame);

/* After -EBADMSG: 1 if a seal follows, which proves that a crash was not the cause; else 0. */
int frame_find_seal(struct frame_reader *reader);

#endif
