/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The one place that decodes files. Whatever encoding and line endings a file has, and if it is
 * compressed with gzip, its readers see a window of UTF-8 with '\n' endings, which slides over the
 * file in constant memory.
 */
#ifndef TEXT_INPUT_H
#define TEXT_INPUT_H

#include <iconv.h>
#include <stdio.h>

#include "text/span.h"

/* The longest line or JSON token, in bytes. Fuzzing shrinks it, so that small inputs slide too. */
#ifndef TEXT_LOOKAHEAD
#define TEXT_LOOKAHEAD (64 * 1024)
#endif

struct text_input {
	/* The first byte not yet taken; readers advance it, and may write in the window. */
	char *next;
	char *end; /* points to a NUL, the only one in the window */
	uint64_t line; /* of `next`, from 1; readers advance it */
	uint64_t bytes_read;
	struct text_error *error; /* where this module and the readers report, without a place */

	FILE *stream;
	struct gunzip *gunzip; /* NULL for a file that is not compressed */
	bool at_end; /* of the file; the last bytes may still be in `raw` */
	char *window;
	bool exhausted; /* the rest of the file is in the window */
	bool after_cr;
	const char *encoding; /* NULL for UTF-8, which needs no converter */
	iconv_t converter;
	char *raw; /* bytes read but not yet decoded */
	size_t raw_length;
};

/* Sets the error to "cannot <doing>: <errno's text>", and returns -errno. */
int text_system_failure(struct text_error *error, const char *doing);

/* The stream stays the caller's. Call text_input_close() after a failure too. */
int text_input_open(struct text_input *input, FILE *stream, struct text_error *error);
void text_input_close(struct text_input *input);

int text_input_slide(struct text_input *input);

/* Brings more than TEXT_LOOKAHEAD bytes into view, or all that are left. Invalidates spans. */
static inline int
text_input_fill(struct text_input *input)
{
	if (input->exhausted || input->end - input->next > TEXT_LOOKAHEAD)
		return 0;
	return text_input_slide(input);
}

/* Shows the rest of the present line without taking it. Returns 1, 0 at the end, or an error. */
int text_input_peek_line(struct text_input *input, struct span *line);

/* Takes the line that was just shown. */
void text_input_take_line(struct text_input *input);

#endif
