/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The traced build: the library's own sources, compiled with the compiler's kernel address
 * sanitizer so that every load and store first calls a function. Here those functions are not a
 * sanitizer's but ours, so a test sees each access and can act just before it.
 */
#ifndef TEST_EMOMA_TRACE_H
#define TEST_EMOMA_TRACE_H

#include <stdbool.h>
#include <stddef.h>

enum access {
	ACCESS_LOAD,
	ACCESS_STORE,
	ACCESS_PREFETCH,
};

typedef void trace_fn(enum access access, const char *address, size_t size);

/* Called before each access, unless it is NULL. */
extern trace_fn *trace_hook;

static inline bool
address_within(const char *address, const void *start, const void *end)
{
	return address >= (const char *)start && address < (const char *)end;
}

#endif
