/* SPDX-License-Identifier: BSD-3-Clause */
/* The log's rate limit and escaping. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "fwd/log/log.h"

#define FLOOD_LINES 1000

static FILE *stream;
static char *text;
static size_t text_size;

static int
open_log(void **state)
{
	(void)state;
	stream = open_memstream(&text, &text_size);
	return stream == NULL ? -1 : rte_openlog_stream(stream);
}

static int
close_log(void **state)
{
	(void)state;
	rte_openlog_stream(stderr);
	fclose(stream);
	free(text);
	return 0;
}

static void
each_line_of_a_flood_is_written_or_counted(void **state)
{
	struct log_limit limit = {0};
	unsigned long written = 0, held_back = 0;

	(void)state;
	for (unsigned i = 1; i < FLOOD_LINES; i++)
		log_write(&limit, RTE_LOG_WARNING, "again");
	limit.window--; /* as if its time had passed */
	log_write(&limit, RTE_LOG_WARNING, "again");

	for (const char *c = text; *c != '\0'; c++) {
		written += *c == '\n';
		held_back += *c == '(' ? strtoul(c + 1, NULL, 10) : 0;
	}
	assert_in_range(written, 2, FLOOD_LINES / 10);
	assert_int_equal(written + held_back, FLOOD_LINES);
}

static void
text_cannot_start_a_line_or_drive_the_terminal(void **state)
{
	(void)state;
	LOG(ERR, "no file %s", "é\n\033[2J%s");
	assert_string_equal(text, "emoma: error: no file é\\x0a\\x1b[2J%s\n");
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(each_line_of_a_flood_is_written_or_counted,
						open_log, close_log),
		cmocka_unit_test_setup_teardown(text_cannot_start_a_line_or_drive_the_terminal,
						open_log, close_log),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
