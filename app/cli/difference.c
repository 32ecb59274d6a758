/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints the lines of replace --dry-run, and the totals of a replace. */
#include "cli/difference.h"

#include <inttypes.h>

#include "cli/rule_files.h"

void
difference_print(const struct invocation *call, enum difference kind, const struct rule *rule,
		 const struct port_names *ports)
{
	static const char *const names[] = {"add", "replace", "delete"};
	char text[RULE_TEXT_SIZE];

	rule_format_named(text, call->json ? RULE_AS_JSON : RULE_AS_WORDS, rule, NULL, ports);
	if (call->json)
		printf("{\"%s\":%s}\n", names[kind], text);
	else
		printf("%c %s\n", "+~-"[kind], text);
}

void
difference_print_tally(const struct invocation *call, const struct tally *tally,
		       const struct rule_file_progress *files)
{
	const char *tense = call->dry_run ? "to be " : "";

	if (call->json) {
		printf("{\"added\":%" PRIu64 ",\"replaced\":%" PRIu64 ",\"deleted\":%" PRIu64
		       ",\"unchanged\":%" PRIu64 ",\"learned\":%" PRIu64 "}\n",
		       tally->added, tally->replaced, tally->deleted, tally->unchanged,
		       files->learned);
		return;
	}
	printf("%" PRIu64 " %sadded, %" PRIu64 " %sreplaced, %" PRIu64 " %sdeleted, %" PRIu64
	       " unchanged",
	       tally->added, tense, tally->replaced, tense, tally->deleted, tense,
	       tally->unchanged);
	rule_files_end_summary(files);
}
