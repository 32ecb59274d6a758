/* SPDX-License-Identifier: BSD-3-Clause */
/* Feeds zlib. A file may be several gzip members, one after the other. */
#include "text/gunzip.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

/* Added to zlib's window size, it asks for gzip's header and checksum. */
#define GZIP_FORMAT 16

struct gunzip {
	FILE *stream;
	z_stream zlib;
	bool in_member;
	size_t size;
	Bytef packed[];
};

struct gunzip *
gunzip_new(FILE *stream, const char *start, size_t length)
{
	struct gunzip *gunzip = calloc(1, sizeof(*gunzip) + length);

	if (gunzip == NULL || inflateInit2(&gunzip->zlib, MAX_WBITS + GZIP_FORMAT) != Z_OK) {
		free(gunzip);
		return NULL;
	}
	gunzip->stream = stream;
	gunzip->zlib.next_in = memcpy(gunzip->packed, start, length);
	gunzip->zlib.avail_in = gunzip->size = length;
	return gunzip;
}

int
gunzip_read(struct gunzip *gunzip, char *out, size_t size, uint64_t *bytes_read,
	    struct text_error *error)
{
	z_stream *zlib = &gunzip->zlib;

	zlib->next_out = (Bytef *)out;
	for (zlib->avail_out = size; zlib->avail_out != 0;) {
		if (zlib->avail_in == 0) {
			zlib->next_in = gunzip->packed;
			zlib->avail_in = fread(gunzip->packed, 1, gunzip->size, gunzip->stream);
			*bytes_read += zlib->avail_in;
		}
		if (ferror(gunzip->stream))
			return text_fail_with(-EIO, error, "unreadable", NULL, "cannot read: %s",
					      strerror(errno));
		if (zlib->avail_in == 0 && !gunzip->in_member)
			break;

		int result = inflate(zlib, Z_NO_FLUSH);

		gunzip->in_member = result != Z_STREAM_END;
		if (result == Z_STREAM_END)
			inflateReset(zlib);
		else if (result != Z_OK)
			return text_fail(error, "bad_encoding", NULL,
					 "the gzip data is %s; download the file again",
					 result == Z_BUF_ERROR ? "cut off" : "damaged");
	}
	return size - zlib->avail_out;
}

void
gunzip_free(struct gunzip *gunzip)
{
	if (gunzip != NULL)
		inflateEnd(&gunzip->zlib);
	free(gunzip);
}
