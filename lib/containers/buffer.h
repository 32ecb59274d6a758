/* SPDX-License-Identifier: BSD-3-Clause */
/* Bytes that are added at the end and taken from the front. A zeroed buffer is empty. */
#ifndef CONTAINERS_BUFFER_H
#define CONTAINERS_BUFFER_H

#include <stdbool.h>
#include <stddef.h>

struct buffer {
	char *memory;
	size_t size;
	size_t start; /* the bytes before it have been taken */
	size_t end;
	bool failed; /* memory ran out, and something was not added */
};

static inline char *
buffer_data(const struct buffer *buffer)
{
	return buffer->memory != NULL ? buffer->memory + buffer->start : NULL;
}

static inline size_t
buffer_length(const struct buffer *buffer)
{
	return buffer->end - buffer->start;
}

/* Room for `size` more bytes, or NULL. Add what was written there to `end`. */
char *buffer_reserve(struct buffer *buffer, size_t size);

void buffer_add(struct buffer *buffer, const void *bytes, size_t size);
void buffer_add_text(struct buffer *buffer, const char *text);

void buffer_take(struct buffer *buffer, size_t size);

/*
 * Takes the first whole line, as a string that lasts until more is added; or returns NULL.
 * `searched` starts at 0, and counts the bytes that are known to hold no newline.
 */
char *buffer_take_line(struct buffer *buffer, size_t *searched);

/* Frees the memory and leaves it empty. */
void buffer_clear(struct buffer *buffer);

#endif
