/* SPDX-License-Identifier: BSD-3-Clause */
/* emoma-bench: chooses the sub-command. */
#include <string.h>

#include "bench.h"

static const struct {
	const char *name;
	int (*run)(int argc, char **argv);
	const char *summary;
} commands[] = {
	{"lookup", lookup_main, "lookups beside rte_hash and a bare random read"},
	{"update", update_main, "inserts and replacements beside rte_hash"},
	{"jansson", jansson_main, "jansson alone, parsing the rules on standard input"},
	{"paper", paper_main, "the experiments of the EMOMA paper, and ours at 97% load"},
	{"forward", forward_main, "a worker's stages, in nanoseconds a packet"},
	{"addresses", addresses_main, "lookups in a block list, beside rte_fib and rte_fib6"},
	{"new-flows", new_flows_main, "tracking and miss events, and what they cost other flows"},
	{"resize", growth_main, "growing a table under traffic"},
};

static void
usage(FILE *out)
{
	fputs("usage: emoma-bench COMMAND [OPTION...]\n\n", out);
	for (size_t i = 0; i < COUNT_OF(commands); i++)
		fprintf(out, "  %-9s %s\n", commands[i].name, commands[i].summary);
	fputs("\n`emoma-bench COMMAND --help` lists a command's options; --version gives the version.\n",
	      out);
}

int
main(int argc, char **argv)
{
	const char *word = argc > 1 ? argv[1] : "";

	if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
		usage(stdout);
		return EXIT_SUCCESS;
	}
	if (strcmp(word, "--version") == 0) {
		puts("emoma-bench " EMOMA_VERSION);
		return EXIT_SUCCESS;
	}
	for (size_t i = 0; i < COUNT_OF(commands); i++) {
		if (strcmp(word, commands[i].name) != 0)
			continue;

		int status = commands[i].run(argc - 1, argv + 1);

		if (status == EXIT_SUCCESS)
			report_print();
		return status;
	}
	if (argc > 1)
		fprintf(stderr, "emoma-bench: unknown command '%s'\n", word);
	usage(stderr);
	return EXIT_USAGE;
}
