/* SPDX-License-Identifier: BSD-3-Clause */
/* Unpacks a gzip stream. Unlike gzread(), it works on a FILE, and refuses bytes after the end. */
#ifndef TEXT_GUNZIP_H
#define TEXT_GUNZIP_H

#include <stdio.h>

#include "text/error.h"

/* `start` is what has been read of the stream already. Returns NULL if there is no memory. */
struct gunzip *gunzip_new(FILE *stream, const char *start, size_t length);

/*
 * Returns the bytes that it gave, which are fewer than `size` only at the end; or a negative errno.
 * It adds what it reads of the stream to `bytes_read`.
 */
int gunzip_read(struct gunzip *gunzip, char *out, size_t size, uint64_t *bytes_read,
		struct text_error *error);

/* NULL is allowed. */
void gunzip_free(struct gunzip *gunzip);

#endif
