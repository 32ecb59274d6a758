/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Steps through JSON in a file, token by token. jansson needs a whole document in memory and
 * forgets where each value stood; a rule file may be one huge array, and errors must name a line.
 * Comments (#, // and the C kind) and a comma before a closing bracket are allowed.
 *
 * Functions return a negative errno on failure. A span lasts until the next call.
 */
#ifndef TEXT_JSON_H
#define TEXT_JSON_H

#include "text/input.h"

enum scalar_type {
	SCALAR_NULL,
	SCALAR_BOOL,
	SCALAR_NUMBER, /* starts like one; text_to_number() has the last word */
	SCALAR_STRING,
};

struct scalar {
	enum scalar_type type;
	struct span text; /* without quotes or escapes; empty for null */
};

/* The next character that is not space or comment, without taking it; 0 at the end. */
int text_json_peek(struct text_input *input);

/* Takes the character `wanted`; otherwise fails, saying that `what` was expected. */
int text_json_expect(struct text_input *input, char wanted, const char *what);

/*
 * Inside an object or array, of which `index` items were read: returns 1 before another item, or
 * takes `closer` and returns 0.
 */
int text_json_next_item(struct text_input *input, char closer, size_t index);

/* A member's name, trimmed. Look it up before calling text_json_colon(). */
int text_json_name(struct text_input *input, struct span *name);
int text_json_colon(struct text_input *input);

int text_json_scalar(struct text_input *input, struct scalar *scalar);

/* Takes a value of any kind. */
int text_json_skip_value(struct text_input *input);

/* Fails, saying that `what` was expected and what is there instead. */
int text_json_unexpected(struct text_input *input, const char *what);

#endif
