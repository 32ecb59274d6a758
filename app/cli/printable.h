/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps the control characters in a peer's text away from the terminal. */
#ifndef CLI_PRINTABLE_H
#define CLI_PRINTABLE_H

#include <jansson.h>

/* A copy in which every name and string has been through text_printable(). NULL without memory. */
json_t *json_printable(const json_t *value);

/* One line. Control characters become JSON's own escapes, so the value stays the same. */
void print_json(const json_t *value);

#endif
