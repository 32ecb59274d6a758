/* SPDX-License-Identifier: BSD-3-Clause */
/* cmocka, with the headers it needs first, and a check on messages. */
#ifndef TEST_RULE_TESTING_H
#define TEST_RULE_TESTING_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#define UNUSED __attribute__((unused))

static inline void
assert_contains(const char *text, const char *part)
{
	if (strstr(text, part) == NULL)
		fail_msg("\"%s\" is not in \"%s\"", part, text);
}

#endif
