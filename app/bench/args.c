/* SPDX-License-Identifier: BSD-3-Clause */
/* Command-line options, from a table. */
#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "args.h"
#include "report.h"

#define MAX_OPTIONS 24

static void
print_choices(FILE *out, const char *const choices[])
{
	for (size_t i = 0; choices[i]; i++)
		fprintf(out, "%s%s", i ? ", " : "", choices[i]);
}

static _Noreturn void
refuse(const struct bench_option *option, const char *text)
{
	fprintf(stderr, "emoma-bench: --%s '%s': give ", option->name, text);
	if (option->many)
		fprintf(stderr, "up to %d values with commas between, each ", MAX_LIST);
	if (option->choices) {
		fputs("one of ", stderr);
		print_choices(stderr, option->choices);
	} else {
		fprintf(stderr, "a number from %" PRIu64 " to %" PRIu64, option->min, option->max);
	}
	fputc('\n', stderr);
	exit(EXIT_USAGE);
}

static bool
parse_value(const struct bench_option *option, const char *text, size_t length, uint64_t *value)
{
	if (option->choices) {
		for (*value = 0; option->choices[*value]; ++*value)
			if (strlen(option->choices[*value]) == length &&
			    memcmp(option->choices[*value], text, length) == 0)
				return true;
		return false;
	}

	char *end;

	errno = 0;
	*value = strtoull(text, &end, 10);

	uint64_t unit = tolower(*end) == 'k' ? KILO : *end == 'M' ? MEGA : 1;

	return isdigit((unsigned char)*text) && !errno && end + (unit > 1) == text + length &&
	       !__builtin_mul_overflow(*value, unit, value) && *value >= option->min &&
	       *value <= option->max;
}

static void
parse_list(const struct bench_option *option, const char *text)
{
	struct list *list = option->values;
	const char *at = text;

	list->count = 0;
	do {
		size_t length = strcspn(at, ",");

		if (list->count == (option->many ? MAX_LIST : 1) ||
		    !parse_value(option, at, length, &list->item[list->count++]))
			refuse(option, text);
		at += length;
	} while (*at++);
}

static void
print_help(const char *command, const char *about, const struct bench_option options[],
	   size_t count)
{
	printf("usage: emoma-bench %s [OPTION...]\n\n%s\n\n", command, about);
	for (const struct bench_option *option = options; option < options + count; option++) {
		if (option->file) {
			printf("  --%s FILE\n      %s\n", option->name, option->help);
			continue;
		}
		printf("  --%s %s%s\n      %s", option->name, option->choices ? "NAME" : "N",
		       option->many ? ",..." : "", option->help);
		if (option->choices) {
			fputs(": ", stdout);
			print_choices(stdout, option->choices);
		}
		printf(" (default %s)\n", option->normal);
	}
	puts("  --quick\n      small sizes and few rounds\n\nIn numbers, k is 1024 and M is 1024k.");
}

bool
args_parse(int argc, char **argv, const char *about, const struct bench_option own[])
{
	static const char *const formats[] = {"text", "csv", "json", NULL};
	struct bench_option options[MAX_OPTIONS];
	struct option names[MAX_OPTIONS + 3] = {0};
	const char *given[MAX_OPTIONS] = {0};
	struct list format = {0};
	size_t count = 0;
	bool quick = false;
	int letter, index;

	for (; own[count].name && count < MAX_OPTIONS - 1; count++)
		options[count] = own[count];
	options[count++] = (struct bench_option){"format", "output format", &format, "text",
						 .choices = formats};
	for (size_t i = 0; i < count; i++)
		names[i] = (struct option){options[i].name, required_argument, NULL, 0};
	names[count] = (struct option){"quick", no_argument, NULL, 'q'};
	names[count + 1] = (struct option){"help", no_argument, NULL, 'h'};

	while ((letter = getopt_long(argc, argv, "h", names, &index)) != -1 && letter != '?') {
		if (letter == 'h') {
			print_help(argv[0], about, options, count);
			exit(EXIT_SUCCESS);
		}
		if (letter == 'q')
			quick = true;
		else
			given[index] = optarg;
	}
	if (letter == '?' || optind < argc) {
		if (letter != '?')
			fprintf(stderr, "emoma-bench: unexpected '%s'\n", argv[optind]);
		fprintf(stderr, "See emoma-bench %s --help.\n", argv[0]);
		exit(EXIT_USAGE);
	}
	optind = 1; /* DPDK uses getopt next */

	for (size_t i = 0; i < count; i++) {
		const char *fallback =
			quick && options[i].quick ? options[i].quick : options[i].normal;

		if (options[i].file)
			*options[i].file = given[i];
		else
			parse_list(&options[i], given[i] ? given[i] : fallback);
	}
	report_set_format(format.item[0]);
	return quick;
}
