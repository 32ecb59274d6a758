/* SPDX-License-Identifier: BSD-3-Clause */
/* A growing byte queue. */
#include "containers/buffer.h"

#include <stdlib.h>
#include <string.h>

char *
buffer_reserve(struct buffer *buffer, size_t size)
{
	size_t length = buffer_length(buffer);

	/* Moving no more than has been taken keeps the cost per byte constant. */
	if (buffer->size - buffer->end < size && buffer->start != 0 && buffer->start >= length) {
		memmove(buffer->memory, buffer->memory + buffer->start, length);
		buffer->start = 0;
		buffer->end = length;
	}
	if (buffer->memory == NULL || buffer->size - buffer->end < size) {
		size_t grown = buffer->end + buffer->end / 2 + size + 1;
		char *memory = realloc(buffer->memory, grown);

		if (memory == NULL) {
			buffer->failed = true;
			return NULL;
		}
		buffer->memory = memory;
		buffer->size = grown;
	}
	return buffer->memory + buffer->end;
}

void
buffer_add(struct buffer *buffer, const void *bytes, size_t size)
{
	char *room = size != 0 ? buffer_reserve(buffer, size) : NULL;

	if (room != NULL) {
		memcpy(room, bytes, size);
		buffer->end += size;
	}
}

void
buffer_add_text(struct buffer *buffer, const char *text)
{
	buffer_add(buffer, text, strlen(text));
}

void
buffer_take(struct buffer *buffer, size_t size)
{
	buffer->start += size;
	if (buffer->start == buffer->end)
		buffer->start = buffer->end = 0;
}

char *
buffer_take_line(struct buffer *buffer, size_t *searched)
{
	char *line = buffer_data(buffer);
	size_t length = buffer_length(buffer);
	char *end = *searched < length ? memchr(line + *searched, '\n', length - *searched) : NULL;

	*searched = end == NULL ? length : 0;
	if (end == NULL)
		return NULL;
	*end = '\0';
	buffer_take(buffer, end + 1 - line);
	return line;
}

void
buffer_clear(struct buffer *buffer)
{
	free(buffer->memory);
	*buffer = (struct buffer){0};
}
