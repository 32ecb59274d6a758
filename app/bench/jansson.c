/* SPDX-License-Identifier: BSD-3-Clause */
/* emoma-bench jansson: the yardstick for loading rules, which scripts/bench-rules uses. */
#include <string.h>

#include "bench.h"

int
jansson_main(int argc, char **argv)
{
	char *text = NULL;
	size_t size = 0;
	json_int_t rules = 0;

	args_parse(
		argc, argv,
		"Reads JSON Lines from standard input into memory, and then times jansson alone as\n"
		"it parses and frees each line.",
		(const struct bench_option[]){{0}});
	if (getdelim(&text, &size, '\0', stdin) < 0)
		bench_fail("there is nothing on standard input");

	double start = seconds_now();

	for (const char *line = text; *line != '\0'; rules++) {
		const char *end = strchrnul(line, '\n');
		json_error_t error;
		json_t *rule = json_loadb(line, end - line, 0, &error);

		if (rule == NULL)
			bench_fail("line %lld: %s", rules + 1, error.text);
		json_decref(rule);
		line = end + (*end != '\0');
	}
	report_row("jansson",
		   json_pack("{sI sf}", "rules", rules, "seconds", seconds_now() - start));
	free(text);
	return EXIT_SUCCESS;
}
