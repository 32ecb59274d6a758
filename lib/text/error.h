/* SPDX-License-Identifier: BSD-3-Clause */
/* Why some input was refused, in a form for people and a form for programs. */
#ifndef TEXT_ERROR_H
#define TEXT_ERROR_H

#include <errno.h>
#include <stddef.h>
#include <stdint.h>

#define TEXT_EXCERPT_SIZE 64
#define TEXT_MESSAGE_SIZE 1024

/* Both strings are valid UTF-8 without control characters, whatever the input held. */
struct text_error {
	const char *reason; /* stable, for programs: "unknown_field", "out_of_range"... */
	char field[TEXT_EXCERPT_SIZE]; /* empty when no one field is at fault */
	char message[TEXT_MESSAGE_SIZE]; /* complete: "[file:line: ][field: ]cause" */
};

/* Fills in `error`. `field` may be NULL. */
void text_error_set(struct text_error *error, const char *reason, const char *field,
		    const char *format, ...) __attribute__((format(printf, 4, 5)));

/* text_error_set() as an expression whose value is `status`, or -EINVAL. */
#define text_fail_with(status, ...) (text_error_set(__VA_ARGS__), (status))
#define text_fail(...) text_fail_with(-EINVAL, __VA_ARGS__)

static inline int
text_out_of_memory(struct text_error *error)
{
	text_error_set(error, "no_memory", NULL, "out of memory");
	return -ENOMEM;
}

/* Names the field of an error that was made without one. */
void text_error_blame(struct text_error *error, const char *field);

/* Puts "file:line: " before the message, or "file: " when `line` is 0. */
void text_error_locate(struct text_error *error, const char *file, uint64_t line);

/*
 * Copies users' text for showing: other bytes than printable UTF-8 become \xNN, and "..." ends what
 * does not fit. Returns `out`.
 */
char *text_printable(char *out, size_t out_size, const char *text, size_t length);

#endif
